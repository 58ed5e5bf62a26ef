"""Trackers and sensors that people can buy, over HTTP and MQTT. Start with service.py."""
