"""One file for each robot, which is imported only for that robot."""
