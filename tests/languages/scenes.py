"""Drives whose truth is known."""

import numpy as np

import driftless
from driftless.v1.maps_pb2 import GetSessionRequest

# A room's walls, and how much too long the odometer reads in it.
ROOM = np.array([[-4.0, -3.0], [9.0, 5.0]])
ODOMETER_SCALE = 1.1
ANGLES = np.linspace(-np.pi, np.pi, 360, endpoint=False)


def ranges_in_room(x, y, yaw):
    directions = np.column_stack([np.cos(ANGLES + yaw), np.sin(ANGLES + yaw)])
    walls = np.where(directions > 0, ROOM[1], ROOM[0])
    with np.errstate(divide="ignore"):
        return np.abs((walls - (x, y)) / directions).min(axis=1)


def points_in_room(x, y, yaw):
    flat = ranges_in_room(x, y, yaw)[:, None] * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
    return np.column_stack([flat, np.zeros(len(flat))])


def eastward(step, **parts):
    """One metre a step along the x axis, with perfect odometry."""
    return driftless.measurement(step / 2, odometry=(step, 0, 0), **parts)


def session_status(client, session_id):
    request = GetSessionRequest(map="depot", session_id=session_id)
    return client.call(lambda maps: maps.GetSession(request))
