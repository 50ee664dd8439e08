"""ArduSub on a level BlueROV2 Heavy, for the stand-ins. It imports nothing from dps_ros.

Its rules and defaults are those of ArduPilot's mode_guided.cpp, AC_PosControl.cpp, control.cpp,
AC_AttitudeControl_Sub.h and AP_Motors6DOF.cpp. Like them it keeps targets, in centimetres. Its
frames are the hull's: east-north-up and forward-left-up.
"""

import math

import numpy as np

GRAVITY_CMSS, ANGLE_MAX, TIMEOUT = 980.665, math.radians(45), 3.0
VELXY_I, VELXY_IMAX, VELXY_FILT_HZ = 0.5, 1000.0, 5.0
WPNAV_SPEED, WPNAV_ACCEL, JERK_XY, YAW_SLEW = 100.0, 250.0, 500.0, math.radians(60)
POSZ_P, VELZ_P, ACCZ_P, ACCZ_I, PILOT_ACCEL_Z, PILOT_SPEED = 3.0, 8.0, 0.5, 0.1, 100.0, 100.0
THROTTLE_FILT_HZ = 2.0
ANG_YAW_P, RAT_YAW_P, RAT_YAW_I, RAT_YAW_IMAX = 6.0, 0.18, 0.018, 0.222

# A row a level motor: its factors for forward, left and yaw. The front ones push backwards.
FACTORS = np.array([[-1, -1, -1], [-1, 1, 1], [1, -1, 1], [1, 1, -1]])
LEVER = 0.17  # m
# A T200 at 16 V, roughly as in its maker's chart (µs, kgf).
PWM = (1100, 1200, 1300, 1400, 1472, 1528, 1600, 1700, 1800, 1900)
KGF = (-4.1, -2.7, -1.45, -0.5, 0, 0, 0.6, 1.8, 3.4, 5.25)


def newtons(outputs):
    return 9.81 * np.interp(np.trunc(1500 + 400 * np.clip(outputs, -1, 1)), PWM, KGF)


def sqrt_controller(error, gain, acceleration):
    linear = acceleration / gain**2
    if abs(error) <= linear:
        return gain * error
    return math.copysign(math.sqrt(2 * acceleration * (abs(error) - linear / 2)), error)


def limited(vector, length):
    return vector / max(np.linalg.norm(vector) / length, 1)


def sqrt_controller_2d(error, gain, acceleration):
    length = max(np.linalg.norm(error), 1e-9)
    return error * sqrt_controller(length, gain, acceleration) / length


class ArduSub:
    def __init__(self, hull, velxy_p=6.0, posxy_p=1.0, thrust=newtons):
        self.hull, self.velxy_p, self.posxy_p, self.thrust = hull, velxy_p, posxy_p, thrust
        self.armed, self.is_waypoint = True, False
        self.set_mode("GUIDED")

    @property
    def system_status(self):
        return "ACTIVE" if self.armed else "STANDBY"

    def set_mode(self, mode):
        self.mode = mode
        self.init_controllers()

    def init_controllers(self):
        hull = self.hull
        self.target, self.yaw_target = 100 * hull.place, hull.heading
        self.desired, self.yaw_rate, self.updated = np.zeros(3), 0.0, hull.seconds
        self.goal = self.goal_heading = None
        self.outputs, self.filtered = np.zeros(8), 0.5
        self.shaped = 100 * (hull.to_world() @ hull.nu[:3])[:2]
        self.error, self.integrator, self.shaped_accel = np.zeros((3, 2))
        self.climb = self.last_climb = 100 * hull.nu[2]
        self.accel_z = self.throttle_integrator = self.yaw_integrator = 0.0

    def set_velocity(self, velocity, yaw_rate):
        """SET_POSITION_TARGET_LOCAL_NED, which every other mode ignores."""
        if self.mode == "GUIDED":
            self.desired, self.yaw_rate = 100 * np.array(velocity), yaw_rate
            self.updated, self.goal, self.goal_heading = self.hull.seconds, None, None

    def set_destination(self, place, heading):
        """The same with a bare position, which it forgets while it is disarmed."""
        self.set_posvel(place, np.zeros(3), heading)
        self.is_waypoint = True

    def set_posvel(self, place, velocity, heading):
        """The same with a position and a heading."""
        if self.mode == "GUIDED":
            if self.goal is None:
                self.target = 100 * self.hull.place
            self.set_velocity(velocity, 0.0)
            self.goal, self.goal_heading = 100 * np.array(place), heading
            self.is_waypoint = False

    def wrench(self, dt):
        """The thrusters' force forward, left and up, and their moment about the vertical."""
        if not self.armed or self.mode == "MANUAL":
            kept = (None, None) if self.is_waypoint else (self.goal, self.goal_heading)
            self.init_controllers()
            self.goal, self.goal_heading = kept
            return np.zeros(4)
        if self.hull.seconds - self.updated > TIMEOUT:  # The yaw rate stays.
            self.desired = np.zeros(3)
        if self.goal is not None:
            self.goal = self.goal + 2 * self.desired * dt  # The mode and the shaping each move it.
        level = FACTORS @ [*self.forward_and_left(dt), self.yaw(dt)]
        self.outputs = np.clip([*level, *[2 * self.throttle(dt) - 1] * 4], -1, 1)
        forces = self.thrust(self.outputs)
        level, up = forces[:4] @ FACTORS, forces[4:].sum()
        return np.array([*level[:2] * math.sqrt(0.5), up, level[2] * LEVER])

    def forward_and_left(self, dt):
        hull, wanted = self.hull, self.desired[:2]
        if self.mode == "POSHOLD":
            wanted = self.posxy_p * (self.target - 100 * hull.place)[:2]
        elif self.goal is not None:
            wanted = self.position_loop(dt)
        error = wanted - 100 * (hull.to_world() @ hull.nu[:3])[:2]
        self.error += (error - self.error) * dt / (dt + 1 / (math.tau * VELXY_FILT_HZ))
        self.integrator += VELXY_I * self.error * dt
        self.integrator /= max(np.linalg.norm(self.integrator) / VELXY_IMAX, 1)
        accel = (self.velxy_p * self.error + self.integrator + self.shaped_accel) @ hull.to_world()[
            :2, :2
        ]
        pitch = math.atan(accel[0] / GRAVITY_CMSS)
        roll = math.atan(accel[1] * math.cos(pitch) / GRAVITY_CMSS)
        return np.clip([pitch, roll], -ANGLE_MAX, ANGLE_MAX) / ANGLE_MAX

    def position_loop(self, dt):
        """shape_pos_vel_accel_xy, and then the position's gain."""
        self.target[:2] += self.shaped * dt
        self.shaped = self.shaped + self.shaped_accel * dt
        gain, place = JERK_XY / WPNAV_ACCEL, 100 * self.hull.place[:2]
        closing = sqrt_controller_2d((self.goal - self.target)[:2], gain / 2, WPNAV_ACCEL / 2)
        wanted = limited(limited(closing, WPNAV_SPEED) + self.desired[:2], WPNAV_SPEED)
        accel = limited(sqrt_controller_2d(wanted - self.shaped, gain, JERK_XY), WPNAV_ACCEL)
        self.shaped_accel += limited(accel - self.shaped_accel, JERK_XY * dt)
        self.target[:2] = place + limited(self.target[:2] - place, WPNAV_SPEED / self.posxy_p)
        return self.shaped + self.posxy_p * (self.target[:2] - place)

    def throttle(self, dt):
        height, climb = 100 * self.hull.place[2], 100 * self.hull.nu[2]
        asked = self.desired[2]
        if self.goal is not None:
            asked += sqrt_controller(self.goal[2] - self.target[2], 0.25 / dt, PILOT_ACCEL_Z / 2)
        change = np.clip((asked - self.climb) / dt, -PILOT_ACCEL_Z, PILOT_ACCEL_Z)
        self.climb += change * dt
        leash = PILOT_SPEED**2 / (2 * PILOT_ACCEL_Z) + PILOT_ACCEL_Z / (2 * POSZ_P**2)
        self.target[2] = np.clip(self.target[2] + self.climb * dt, height - leash, height + leash)
        wanted = sqrt_controller(self.target[2] - height, POSZ_P, PILOT_ACCEL_Z) + self.climb
        self.accel_z, self.last_climb = (climb - self.last_climb) / dt, climb
        error = VELZ_P * (wanted - climb) + change - self.accel_z
        self.throttle_integrator = np.clip(
            self.throttle_integrator + ACCZ_I * error * dt, -500, 500
        )
        wanted = np.clip(0.5 + (ACCZ_P * error + self.throttle_integrator) / 1000, 0, 1)
        self.filtered += (wanted - self.filtered) * dt / (dt + 1 / (math.tau * THROTTLE_FILT_HZ))
        return self.filtered

    def yaw(self, dt):
        self.yaw_target += self.yaw_rate * dt
        if self.goal_heading is not None:
            turn = math.remainder(self.goal_heading - self.yaw_target, math.tau)
            self.yaw_target += np.clip(turn, -YAW_SLEW * dt, YAW_SLEW * dt)
        behind = math.remainder(self.yaw_target - self.hull.heading, math.tau)
        error = ANG_YAW_P * behind + self.yaw_rate - self.hull.nu[3]
        integrator = self.yaw_integrator + RAT_YAW_I * error * dt
        self.yaw_integrator = np.clip(integrator, -RAT_YAW_IMAX, RAT_YAW_IMAX)
        return np.clip(RAT_YAW_P * error + self.yaw_integrator, -1, 1)
