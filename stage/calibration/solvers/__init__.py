"""The arithmetic of calibration. Nothing here touches a clock, a file or a device."""
