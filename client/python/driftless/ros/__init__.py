"""A ROS 1 node on the client. Only this package needs ROS installed."""
