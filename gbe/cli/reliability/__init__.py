"""The sub-commands of `gbe reliability`."""
