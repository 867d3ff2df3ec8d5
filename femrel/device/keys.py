"""Metadata that say how a field of a job, or of any dataclass inside it, enters the key of a stored solve."""

# A field that changes no result stays out of the job's key.
NOT_IN_KEY = {"in_key": "never"}
# A field that was added after a release stays out of the key while it has its default, so that the solves
# which that release stored keep their keys.
IN_KEY_IF_SET = {"in_key": "if set"}
