#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| gt87_refclock::fuzzing::gpsd(input));
