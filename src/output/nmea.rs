//! The corrected NMEA feed.
