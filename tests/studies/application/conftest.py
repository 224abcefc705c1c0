from tests.inference.helpers import brief_training  # noqa: F401
