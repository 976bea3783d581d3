//! A model of the GT-87 that knows true time.
