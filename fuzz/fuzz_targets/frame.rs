//! Any bytes through the frame decoder, in reads of any size.

#![no_main]

use eva_wire::decode_arbitrary;

const LIMIT: usize = 2000;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&step, stream)) = input.split_first() else { return };
    let messages = decode_arbitrary(stream, step.into(), LIMIT);
    assert!(messages.iter().all(|message| message.len() <= LIMIT));
    assert_eq!(messages, decode_arbitrary(stream, stream.len(), LIMIT));
});
