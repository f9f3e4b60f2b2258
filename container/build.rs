//! Does nothing. Cargo accepts the manifest's `links` key only from a package with a build script.

fn main() {
    // Without this line, Cargo runs the script again whenever any file of the package changes.
    println!("cargo::rerun-if-changed=build.rs");
}
