//! The order of imports that docs/architecture.md gives.

use std::fs;
use std::path::Path;

fn assert_never_names(path: &Path, modules: &[&str]) {
    if path.is_dir() {
        return path
            .read_dir()
            .unwrap()
            .for_each(|it| assert_never_names(&it.unwrap().path(), modules));
    }
    let text = fs::read_to_string(path).unwrap();
    for module in modules {
        assert!(!text.contains(&format!("::{module}::")), "{path:?} uses {module}");
    }
}

#[test]
fn nodes_import_nothing_from_the_judging_side() {
    let above =
        ["cheat", "scenario", "judge", "checks", "history", "summary", "catalogue", "world"];
    for (protocol, nodes) in [
        ("dgmt", &["wire", "crypto", "names", "server", "client", "peer"][..]),
        ("graveyard", &["wire", "names.rs", "server", "client"]),
        ("abendstern", &["wire", "names.rs", "link", "peer"]),
        ("circlescape", &["wire", "names.rs", "nodes"]),
    ] {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(protocol);
        nodes.iter().for_each(|node| assert_never_names(&folder.join(node), &above));
    }
}

#[test]
fn no_check_imports_another() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/dgmt/judge");
    assert_never_names(&folder.join("facts"), &["checks"]);
    assert_never_names(&folder.join("checks"), &["checks"]);
    for check in folder.join("checks").read_dir().unwrap().map(|it| it.unwrap().path()) {
        let file = if check.is_dir() { check.join("mod.rs") } else { check };
        let text = fs::read_to_string(&file).unwrap();
        assert!(!text.split("#[cfg(test)]").next().unwrap().contains("super::"), "{file:?}");
    }
}
