//! `perft`, against the counts of Kixenon/cobra-movegen.

use predicates::str::contains;

use crate::support::{complaint, sim, stdout};

#[test]
fn counts_match_an_independent_generator() {
    for (queue, count) in [
        ("T", 34),
        ("tt", 1_182),
        ("IoL", 5_266),
        ("IOLJ", 188_374),
        ("TTTT", 1_559_914),
        ("IOLJS --jobs 2", 3_497_187),
    ] {
        assert_eq!(stdout(&mut sim(&format!("perft {queue}")), 0), format!("{count}\n"), "{queue}");
    }
}

#[test]
fn the_portable_path_can_be_forced() {
    let run = sim("perft IOLJ").env("MINDTRIS_PORTABLE", "1").assert();
    run.success().stdout("188374\n").stderr(contains("(portable)"));
}

#[test]
fn a_bad_queue_is_explained() {
    for (queue, cause) in [("IOX", "'X' is not"), ("", "at least one"), ("IIIIIIII", "28 rows")] {
        let complaint = complaint(sim("perft").arg(queue));
        assert!(complaint.contains(cause), "{complaint}");
    }
}
