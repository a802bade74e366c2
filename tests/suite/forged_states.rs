//! Saved states that were altered, and then given a new checksum.

use crate::support::assert_mentions;
use crate::support::exported::{described, instance};
use crate::support::importer::{ERROR, Guest, OK, call};

fn stepped(model: &str, settings: &[(&str, f64)]) -> Guest {
    let mut guest = instance(described(model));
    settings.iter().for_each(|(name, value)| guest.set(name, *value));
    guest.initialize();
    guest.step(1.375);
    guest
}

/// Puts these bytes at that place, and ends the state with its FNV-1a hash.
fn forge(state: &[u8], at: usize, bytes: &[u8]) -> Vec<u8> {
    let mut body = state[..state.len() - 8].to_vec();
    body[at..at + bytes.len()].copy_from_slice(bytes);
    let mix = |hash: u64, byte: &u8| (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3);
    let checksum = body.iter().fold(0xcbf2_9ce4_8422_2325, mix);
    [body, checksum.to_le_bytes().to_vec()].concat()
}

#[test]
fn impossible_numbers_are_refused() {
    for (old, new, cause) in [
        (11.0, 0.0, "order = 0.0 is below its minimum"),
        (1.375, 1e15, "times or tolerance"),
        (1.375, f64::NAN, "times or tolerance"),
        (1e-8, 0.0, "times or tolerance"),
    ] {
        let mut guest = stepped("Prbs", &[("order", 11.0)]);
        let state = guest.save();
        let at = state.windows(8).position(|bytes| bytes == f64::to_le_bytes(old)).unwrap();
        assert_eq!(guest.restore(&forge(&state, at, &new.to_le_bytes())), ERROR);
        assert_mentions(guest.log(), &[cause]);
    }
}

#[test]
fn a_memory_that_makes_no_sense_ends_in_an_error() {
    let state = stepped("DeadTime", &[]).save();
    let mut failures = 0;
    for at in 0..state.len() - 8 {
        let mut guest = instance(described("DeadTime"));
        if guest.restore(&forge(&state, at, &[0])) == OK {
            failures += usize::from(call!(guest, fmi2DoStep, guest.time, 1.0, 1) == ERROR);
        }
    }
    assert!(failures > 0);
}
