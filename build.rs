fn main() {
    // The stories are built into the binary, so a new one must trigger a build.
    println!("cargo::rerun-if-changed=seeds");
}
