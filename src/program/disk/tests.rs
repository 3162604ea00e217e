use std::collections::BTreeSet;
use std::fs;
use std::io::Write;

use super::{Disk, Mount};
use crate::seed::Seed;

#[derive(Clone, Copy, PartialEq)]
enum End {
    Crash,
    PowerCut,
    PowerCutInTheTurn,
}

fn write(mount: &Mount, name: &str, text: &str) {
    fs::write(mount.path().join(name), text).unwrap();
}

fn sync(mount: &mut Mount, name: &str) {
    mount.sync(&mount.path().join(name), false);
}

/// All that the file `a` may hold after `work`, if it safely held "old" before. "-" is no file.
fn outcomes(tells_syncs: bool, end: End, work: impl Fn(&mut Mount)) -> Vec<String> {
    let outcome = |seed| {
        let disk = Disk::default();
        disk.write("a", b"old".into());
        let mut mount = disk.mount(tells_syncs).unwrap();
        work(&mut mount);
        if end != End::Crash {
            disk.cut_power(Seed(seed).stream("cut"), end == End::PowerCutInTheTurn);
        }
        drop(mount);
        let mount = disk.mount(tells_syncs).unwrap();
        fs::read_to_string(mount.path().join("a")).unwrap_or_else(|_| "-".to_owned())
    };
    (0..150).map(outcome).collect::<BTreeSet<_>>().into_iter().collect()
}

#[test]
fn a_power_cut_keeps_nothing_a_part_or_all_of_what_was_not_synced() {
    let rewrite = |mount: &mut Mount| write(mount, "a", "xy");
    assert_eq!(outcomes(true, End::PowerCut, rewrite), ["", "old", "x", "xy"]);
    assert_eq!(outcomes(true, End::Crash, rewrite), ["xy"]);
    assert_eq!(outcomes(false, End::PowerCut, rewrite), ["xy"]);
    let append = |mount: &mut Mount| {
        let file = fs::File::options().append(true).open(mount.path().join("a"));
        file.unwrap().write_all(b"er").unwrap();
    };
    assert_eq!(outcomes(true, End::PowerCut, append), ["old", "olde", "older"]);
}

#[test]
fn a_file_is_safely_replaced_only_with_both_syncs() {
    let replace = |syncs_file: bool, syncs_folder: bool, end| {
        outcomes(true, end, |mount| {
            write(mount, "new", "xy");
            if syncs_file {
                sync(mount, "new");
            }
            fs::rename(mount.path().join("new"), mount.path().join("a")).unwrap();
            if syncs_folder {
                sync(mount, "");
            }
        })
    };
    assert_eq!(replace(true, true, End::PowerCut), ["xy"]);
    assert_eq!(replace(true, true, End::PowerCutInTheTurn), ["old", "xy"]);
    assert_eq!(replace(true, false, End::PowerCut), ["old", "xy"]);
    assert_eq!(replace(false, true, End::PowerCut), ["", "x", "xy"]);
}

#[test]
fn a_rewrite_in_place_is_torn_if_the_power_goes_before_its_sync_ends() {
    let rewrite = |mount: &mut Mount| {
        write(mount, "a", "xy");
        sync(mount, "a");
    };
    assert_eq!(outcomes(true, End::PowerCut, rewrite), ["xy"]);
    assert_eq!(outcomes(true, End::PowerCutInTheTurn, rewrite), ["", "old", "x", "xy"]);
}

#[test]
fn a_removal_may_be_undone_and_files_with_unseen_syncs_keep_all() {
    let remove = |mount: &mut Mount| fs::remove_file(mount.path().join("a")).unwrap();
    assert_eq!(outcomes(true, End::PowerCut, remove), ["-", "old"]);
    let unseen = |mount: &mut Mount| {
        mount.sync(&mount.path().join("a"), true);
        write(mount, "a", "xy");
    };
    assert_eq!(outcomes(true, End::PowerCut, unseen), ["xy"]);
}
