"""Systems whose poles and zeros are known."""

import numpy as np
from scipy import stats

# Each is a gain of 1 at its values.
BYPASSED = {
    "K*T*s/(T*s+1)": {"K": 1, "T": 0},
    "1/(T*s^2+T*s+1)": {"T": 0},
    "lead_lag(T_lead, T_lag)": {"T_lead": 0, "T_lag": 0},
    "pid(k=1, Td=Td, Nd=10)": {"Td": 0},
    "pade(T, 2)": {"T": 0},
}


def rotated(A, B, C, seed=1):
    Q = stats.ortho_group.rvs(len(A), random_state=seed)
    return Q.T @ A @ Q, Q.T @ B, C @ Q


def ends(A, output=-1):
    identity = np.eye(len(A))
    return A, identity[:, :1], identity[None, output]


def laplacian(size):
    differences = np.diff(np.eye(size), axis=0)
    return differences.T @ differences


def masses(count, spring=3.7, damper=0.4, output=0):
    """A free chain, with the force on the first mass and the position of one as the output."""
    zero, identity = np.zeros((count, count)), np.eye(count)
    A = np.block([[zero, identity], [-spring * laplacian(count), -damper * laplacian(count)]])
    return A, np.eye(2 * count)[:, [count]], np.eye(2 * count)[[output]]
