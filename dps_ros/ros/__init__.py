"""Thin ROS 2 nodes and message conversion. No other package imports rclpy."""
