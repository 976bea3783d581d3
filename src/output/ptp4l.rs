//! ptp4l's grandmaster settings.
