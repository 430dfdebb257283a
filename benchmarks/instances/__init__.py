"""The problems that are measured.

`published.py` and `networks.py` read those in the folder that `URPM_DATA` names. The other modules
write made-up inputs of any size, from fixed seeds.
"""
