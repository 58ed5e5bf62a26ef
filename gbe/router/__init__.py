"""The AIS Router: SNME from GBE in, messages 21, 12 and 14 out. See docs/reference/router.md."""
