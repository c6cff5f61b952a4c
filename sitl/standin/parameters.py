"""The stand-in's parameters, with PX4's defaults for each airframe."""

from companion.px4 import versions
from sitl.scenarios.airframes import Airframe, fitting
from sitl.simulation.multirotor import SIH_DRAG

# As on the wire, an int is an integer parameter and a float a real one.
PARAMETERS: dict[str, float] = {
    "BAT_CRIT_THR": 0.07,
    "BAT_EMERGEN_THR": 0.05,
    "BAT_LOW_THR": 0.15,
    "COM_ARM_AUTH_ID": 10,
    "COM_ARM_AUTH_REQ": 0,
    "COM_ARM_AUTH_TO": 1.0,
    "COM_DL_LOSS_T": 10,
    "COM_FAIL_ACT_T": 5.0,
    "COM_LOW_BAT_ACT": 0,
    "COM_OBL_RC_ACT": 0,
    "COM_OF_LOSS_T": 1.0,
    "COM_RCL_EXCEPT": 0,
    "COM_RC_LOSS_T": 0.5,
    "GF_ACTION": 2,
    "GF_MAX_HOR_DIST": 0.0,
    "GF_MAX_VER_DIST": 0.0,
    "MAV_0_FORWARD": 1,
    "MIS_DIST_1WP": 10000.0,
    "MIS_TAKEOFF_ALT": 2.5,
    "MNT_MODE_IN": -1,
    "MPC_LAND_SPEED": 0.7,
    "MPC_TKO_SPEED": 1.5,
    "MPC_XY_CRUISE": 5.0,
    "MPC_XY_VEL_MAX": 12.0,
    "MPC_YAW_MODE": 0,
    "MPC_Z_VEL_MAX_DN": 1.5,
    "MPC_Z_VEL_MAX_UP": 3.0,
    "NAV_ACC_RAD": 2.0,
    "NAV_DLL_ACT": 0,
    "NAV_RCL_ACT": 2,
    "NAV_TRAFF_AVOID": 1,
    "RTL_CONE_ANG": 45,
    "RTL_MIN_DIST": 10.0,
    "RTL_PLD_MD": 0,
    "RTL_RETURN_ALT": 30.0,
    "RTL_TYPE": 0,
    "SIH_KDV": SIH_DRAG,
    # The wind that comes from the north and from the east, in m/s. PX4 has these from v1.18.
    "SIH_WIND_E": 0.0,
    "SIH_WIND_N": 0.0,
    "SIM_BAT_DRAIN": 60.0,  # s from full to empty
    "SIM_BAT_MIN_PCT": 50.0,
    "SYS_HITL": 0,
    "TRIG_MODE": 0,
}
WING: dict[str, float] = {
    "FW_AIRSPD_MAX": 26.0,
    "FW_AIRSPD_MIN": 14.0,
    "FW_AIRSPD_TRIM": 20.0,
    "FW_LND_ANG": 5.0,
    "FW_R_LIM": 50.0,
    "FW_T_CLMB_MAX": 5.0,
    "FW_T_CLMB_R_SP": 3.0,
    "FW_T_SINK_R_SP": 2.0,
    "MIS_TKO_LAND_REQ": 2,
    "NAV_ACC_RAD": 10.0,
    "NAV_FW_ALT_RAD": 10.0,
    "NAV_LOITER_RAD": 80.0,
    "NPFG_DAMPING": 0.7,
    "NPFG_PERIOD": 10.0,
    "RTL_LOITER_RAD": 80.0,
    "RTL_TYPE": 1,
}
VTOL: dict[str, float] = {
    "COM_QC_ACT": 0,
    "MIS_TAKEOFF_ALT": 20.0,
    "MPC_XY_VEL_MAX": 8.0,
    "MPC_YAW_MODE": 4,
    "RTL_DESCEND_ALT": 30.0,
    "RTL_LAND_DELAY": 0.0,
    "RTL_RETURN_ALT": 60.0,
    "VT_B_DEC_MSS": 2.0,
}
PLANE: dict[str, float] = {
    "COM_QC_ACT": 0,
    "MIS_TAKEOFF_ALT": 25.0,
    "RTL_DESCEND_ALT": 100.0,
    "RTL_LAND_DELAY": -1.0,
    "RTL_RETURN_ALT": 100.0,
}
DEFAULTS: dict[Airframe, dict[str, float]] = {
    "multicopter": PARAMETERS,
    "vtol": PARAMETERS | WING | VTOL,
    "plane": fitting(PARAMETERS, "plane") | WING | PLANE,
}
OVERRIDE_DEFAULTS = {versions.OVERRIDE_BITS: 1, versions.OVERRIDE_SPEED: 1.0}


def defaults_of(version: versions.Version, airframe: Airframe = "multicopter") -> dict[str, float]:
    override = versions.release_of(version).override
    parameters = DEFAULTS[airframe] | {override: OVERRIDE_DEFAULTS[override]}
    if version < (1, 16):
        parameters["MIS_DIST_1WP"] = 900.0
    else:
        parameters["COM_DLL_EXCEPT"] = 0
    return parameters
