# By campaign, each case that fails and how. `pytest --long` expects each case to fail.
# Written by `make campaigns OPTIONS=--rewrite-known-failures`.
biases:
  yaw_bias_from_boot (recorded): true while wrong for 7.1 s, from 12.8 s, by 31 deg of heading at a sigma of 6.4 and 0 of tilt; over 5 deg and four sigma for 6.8 s, from 13.0 s
  zeroed-in-a-turn 3: true while wrong for 2.0 s, from 4.5 s, by 26 deg of heading at a sigma of 4.3 and 5 of tilt
campaign:
  mission 10059: wrong for 7.8 s from 32.2 s, by up to 32 deg; over 25 deg
  mission 10145: wrong for 0.8 s from 18.1 s, by up to 16 deg
  mission 10150: wrong for 1.2 s from 59.2 s, by up to 17 deg
  mission 10202: wrong for 10.2 s from 31.9 s, by up to 45 deg; over 25 deg
  mission 10203: wrong for 11.1 s from 45.0 s, by up to 21 deg
  target, At most 1% ever true while over 15 deg wrong: measured 22 of 1000
  target, None over 25 deg: measured 7 of 1000
faults:
  bias-step-large 1: true while wrong for 0.5 s, from 54.8 s, by 7 deg of heading at a sigma of 1.6 and 16 of tilt
  fix_stamped_on_arrival (recorded): reset 1 times, first at 15.2 s
  gyro-warms-up 3: true while wrong for 13.1 s, from 75.2 s, by 20 deg of heading at a sigma of 6.5 and 0 of tilt
  lever-arm 3: never said gnss.lever_arm
  plane-accel-negated 2: true while wrong for 3.2 s, from 25.1 s, by 51 deg of heading at a sigma of 2.2 and 180 of tilt; said mirrored 3.2 s after the motion left the plane
  plane-fixes-reversed 4: said mirrored 3.8 s after the motion left the plane
  sound 0: reset 1 times, first at 6.8 s; true while wrong for 0.2 s, from 6.5 s, by 16 deg of heading at a sigma of 4.7 and 6 of tilt
  stamp-jitter 4: reset 1 times, first at 24.1 s; not true again
  yaw_rate_negated (recorded): true while wrong for 3.7 s, from 6.5 s, by 106 deg of heading at a sigma of 3.1 and 25 of tilt
heading-source:
  swapped 1: not true again by 15.6 s
mishaps:
  aliasing 6: true while wrong for 4.6 s, from 6.8 s, by 22 deg of heading at a sigma of 4.7 and 9 of tilt
  aliasing-from-a-hover 2: true while wrong for 7.7 s, from 56.8 s, by 24 deg of heading at a sigma of 3.5 and 2 of tilt; over 5 deg and four sigma for 7.0 s, from 57.8 s
  batches-spaced over apm_quad_b: reset 2 times, first at 39.2 s; not true again
  clock-step over mavros_plane_04: blamed a sound sensor at 55.3 s; true while wrong for 1.5 s, from 32.9 s, by 24 deg of heading at a sigma of 4.1 and 8 of tilt; false for 8.0 s after 30.0 s
  frozen-for-a-while over apm_quad_b: not true again after the fault
  hover-then-legs 1: true while wrong for 9.8 s, from 99.0 s, by 18 deg of heading at a sigma of 6.5 and 0 of tilt
  jamming 0: true again at 51.3 s, where a cold start is at 50.1 s
  jamming 2: the returning fixes make it diverge, so it is later than a cold start
  jamming over apm_copter_c: true again at 59.8 s, where a cold start is at 50.2 s
  jamming over apm_quad_b: fixes that fade and report no accuracy turn the heading
  lossy-link over apm_aerobatic_h2: reset 2 times, first at 60.2 s
  lossy-link over apm_quad_b: a gap in a hard manoeuvre takes the sigma over its limit
  stalls 7: reset 1 times, first at 7.8 s
  stalls over px4_quad_a4: initialized at 23.0 s, against 13.0 s when sound
