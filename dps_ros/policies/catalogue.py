"""The policies by name."""

from dps_ros.config.registry import Registry

POLICIES = Registry(
    "name",
    "dps_ros.policies",
    {
        "linear": "linear:LinearPolicy",
        "rbf": "rbf:RbfPolicy",
        "dmp": "dmp:DmpPolicy",
        "mlp": "mlp:MlpPolicy",
    },
)
