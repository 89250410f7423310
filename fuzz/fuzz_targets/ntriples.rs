#![no_main]

use kwalk_formats::Format;
use kwalk_fuzz::{Use, check};

libfuzzer_sys::fuzz_target!(|data: &[u8]| check(data, Use::Edges(Format::NTriples)));
