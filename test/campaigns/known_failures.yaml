# By campaign, each case that fails and how. `pytest --long` expects each case to fail.
# Written by `make campaigns OPTIONS=--rewrite-known-failures`.
biases:
  yaw_bias_from_boot (recorded): true while wrong for 5.6 s, from 12.5 s, by 28 deg of heading at a sigma of 6.5 and 1 of tilt
  zeroed-in-a-turn 3: true while wrong for 2.0 s, from 4.5 s, by 26 deg of heading at a sigma of 4.3 and 5 of tilt
  zeroed-in-a-turn over mavros_plane_04: true while wrong for 3.2 s, from 4.7 s, by 54 deg of heading at a sigma of 5.8 and 5 of tilt
campaign:
  mission 10059: wrong for 7.8 s from 32.2 s, by up to 32 deg; over 25 deg
  mission 10105: false at the end
  mission 10145: wrong for 0.8 s from 18.1 s, by up to 16 deg
  mission 10202: wrong for 10.2 s from 31.9 s, by up to 45 deg; over 25 deg
  mission 10203: wrong for 11.1 s from 45.0 s, by up to 21 deg
  mission 10229: wrong for 1.0 s from 22.7 s, by up to 20 deg
  mission 10239: wrong for 6.7 s from 10.8 s, by up to 21 deg
  mission 10243: wrong for 1.8 s from 11.3 s, by up to 19 deg
  mission 10267: wrong for 1.0 s from 14.6 s, by up to 16 deg
  mission 10274: wrong for 0.8 s from 41.6 s, by up to 16 deg; false at the end
  mission 10287: false at the end
  mission 10341: false at the end
  mission 10345: wrong for 9.8 s from 13.1 s, by up to 22 deg
  mission 10350: false at the end
  mission 10352: false at the end
  mission 10360: false at the end
  mission 10393: wrong for 0.5 s from 44.3 s, by up to 15 deg
  mission 10458: wrong for 0.3 s from 22.3 s, by up to 22 deg
  mission 10493: wrong for 1.8 s from 36.6 s, by up to 26 deg; over 25 deg
  mission 10563: wrong for 6.0 s from 39.6 s, by up to 17 deg
  mission 10640: wrong for 6.4 s from 26.8 s, by up to 26 deg; over 25 deg
  mission 10656: wrong for 0.2 s from 10.8 s, by up to 15 deg
  mission 10710: wrong for 1.2 s from 37.8 s, by up to 16 deg
  mission 10714: wrong for 4.2 s from 36.0 s, by up to 22 deg
  mission 10730: false at the end
  mission 10744: wrong for 5.5 s from 23.8 s, by up to 25 deg
  mission 10745: wrong for 1.4 s from 16.1 s, by up to 19 deg
  mission 10778: wrong for 1.0 s from 6.6 s, by up to 27 deg; over 25 deg
  mission 10852: wrong for 10.7 s from 31.6 s, by up to 25 deg; over 25 deg
  mission 10874: false at the end
  mission 10910: wrong for 0.8 s from 7.0 s, by up to 16 deg
  target, At most 1% ever true while over 15 deg wrong: measured 23 of 1000
  target, None over 25 deg: measured 6 of 1000
faults:
  bias-step-large 1: true while wrong for 0.2 s, from 55.3 s, by 8 deg of heading at a sigma of 1.6 and 16 of tilt
  bias-step-large 7: not true again
  fix_stamped_on_arrival (recorded): reset 1 times, first at 15.2 s
  fixes-reversed 3: said mirrored 3.0 s after the motion left the plane
  gyro-warms-up 3: true while wrong for 12.4 s, from 75.7 s, by 20 deg of heading at a sigma of 6.5 and 0 of tilt
  lever-arm 3: never said gnss.lever_arm
  plane-fixes-reversed 4: said mirrored 3.8 s after the motion left the plane
  sound 0: reset 1 times, first at 7.0 s; true while wrong for 0.7 s, from 6.3 s, by 18 deg of heading at a sigma of 4.8 and 7 of tilt
  sound-deadband 2: reset 1 times, first at 9.9 s
  stamp-jitter 4: reset 1 times, first at 24.1 s; not true again
  yaw_rate_negated (recorded): true while wrong for 3.7 s, from 6.5 s, by 106 deg of heading at a sigma of 3.1 and 25 of tilt
further-campaign:
  mission 30228: wrong by up to 33 deg
  mission 30248: wrong by up to 35 deg
  mission 30252: wrong by up to 31 deg
  mission 30330: wrong by up to 31 deg
  mission 30454: wrong by up to 38 deg
  mission 30459: wrong by up to 41 deg
  mission 30753: wrong by up to 32 deg
heading-source:
  antennas 1: 'withdrawn 1 times; said ''the heading source is not used: it and the gyro disagree by 7 deg; the heading rested on that'''
  antennas-at-1-hz 1: withdrawn 1 times
  drifts-after-motion 5: true while wrong for 76.7 s; over 5 deg and four sigma for 111.0 s
  drifts-from-the-air 1: true while wrong for 81.8 s; over 5 deg and four sigma for 98.0 s
  drifts-from-the-air 3: advised an offset of 7
  drifts-from-the-air 4: true while wrong for 89.8 s; over 5 deg and four sigma for 103.5 s
mishaps:
  aliasing 6: true while wrong for 3.8 s, from 6.8 s, by 22 deg of heading at a sigma of 4.7 and 9 of tilt
  aliasing-from-a-hover 2: true while wrong for 7.7 s, from 56.8 s, by 24 deg of heading at a sigma of 3.5 and 2 of tilt; over 5 deg and four sigma for 7.0 s, from 57.8 s
  aliasing-from-a-hover 6: never true
  aliasing-from-a-hover 7: true while wrong for 0.8 s, from 62.8 s, by 18 deg of heading at a sigma of 3.4 and 5 of tilt
  batches-spaced over apm_quad_b: reset 1 times, first at 39.2 s
  clock-step over mavros_plane_04: blamed a sound sensor at 55.3 s; true while wrong for 1.5 s, from 32.9 s, by 24 deg of heading at a sigma of 4.1 and 8 of tilt; false for 8.0 s after 30.0 s
  frozen-for-a-while over apm_quad_b: not true again after the fault
  hover-then-legs 1: true while wrong for 10.0 s, from 98.7 s, by 18 deg of heading at a sigma of 6.5 and 0 of tilt
  hover-then-legs 5: true while wrong for 20.5 s, from 50.7 s, by 23 deg of heading at a sigma of 6.4 and 1 of tilt
  jamming 0: true again at 51.3 s, where a cold start is at 50.1 s
  jamming 2: not true again; true again never, where a cold start is at 48.8 s
  jamming 5: true again at 54.9 s, where a cold start is at 52.6 s
  jamming 6: true again at 48.0 s, where a cold start is at 45.0 s
  jamming 7: true while wrong for 5.5 s, from 8.3 s, by 24 deg of heading at a sigma of 6.4 and 5 of tilt
  jamming over apm_copter_c: true again at 59.8 s, where a cold start is at 50.4 s
  jamming over apm_quad_b: not true again; true again at 43.6 s, where a cold start is at 41.4 s
  lossy-link over apm_aerobatic_h2: reset 2 times, first at 60.2 s
  lossy-link over apm_quad_b: reset 1 times, first at 43.4 s
  lossy-link over px4_quad_a4: initialized at 29.3 s, against 13.0 s when sound; reset 4 times, first at 35.2 s; not true again
  stalls 7: reset 1 times, first at 7.7 s
  stalls over px4_quad_a4: initialized at 23.0 s, against 13.0 s when sound
simulated:
  target, RMS of tilt error over sigma, 0.7 to 1.3: measured 0.70
