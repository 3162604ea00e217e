#![no_main]

use mindtris_sim_fuzz::{check, wire::Revision};

libfuzzer_sys::fuzz_target!(|data: &[u8]| check(data, Revision::V1_2_0_1));
