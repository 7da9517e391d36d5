# Parameters of driftless-ros2, in any namespace. docs/ros2.md lists them all.
/**/driftless:
  ros__parameters:
    server: 127.0.0.1:7420
    map: depot
    global_frame_id: map
    odom_frame_id: odom
    base_frame_id: base_link
    scan_topics: [scan]
