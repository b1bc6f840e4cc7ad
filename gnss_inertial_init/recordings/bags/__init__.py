"""ROS 1 and ROS 2 bags.

The containers are walked here, record by record, because rosbags' readers keep an index that grows
with the bag and refuse a bag that was never closed. rosbags does the writing.
"""
