//! The Java programs of `tests/peers/java`.

use std::path::PathBuf;
use std::sync::LazyLock;

use tokio::process::Command;

use super::process::{command, repository};

const JARS: [&str; 9] = [
    "hessian",
    "spring3-aop",
    "spring3-beans",
    "spring3-context",
    "spring3-core",
    "spring3-expression",
    "spring3-web",
    "aopalliance",
    "commons-logging",
];

pub(crate) fn jars() -> String {
    JARS.map(|jar| format!("/usr/share/java/{jar}.jar"))
        .join(":")
}

/// The class path of the programs. The first use compiles them.
static CLASS_PATH: LazyLock<String> = LazyLock::new(|| {
    let sources = repository().join("tests/peers/java");
    let classes = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("java");
    let jars = jars();
    let files = sources.join("com/shop").read_dir().unwrap();

    // Another process may be running the classes, so compile into a new folder and then move them.
    let staging = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let compiled = std::process::Command::new("javac")
        .args(["-nowarn", "-encoding", "UTF-8", "-cp", &jars, "-d"])
        .arg(staging.path())
        .args(files.map(|file| file.unwrap().path()))
        .output()
        .expect("the JDK is installed");
    assert!(
        compiled.status.success(),
        "{}",
        String::from_utf8_lossy(&compiled.stderr)
    );

    std::fs::create_dir_all(classes.join("com/shop")).unwrap();
    for class in staging
        .path()
        .join("com/shop")
        .read_dir()
        .unwrap()
        .flatten()
    {
        std::fs::rename(
            class.path(),
            classes.join("com/shop").join(class.file_name()),
        )
        .unwrap();
    }
    format!("{}:{}:{jars}", classes.display(), sources.display())
});

/// Returns the command that runs `com.shop.<class>`.
pub(crate) fn java(class: &str) -> Command {
    let mut java = command("java");
    for package in ["lang", "math", "util"] {
        java.arg(format!("--add-opens=java.base/java.{package}=ALL-UNNAMED"));
    }
    java.args([
        "-XX:TieredStopAtLevel=1",
        "-XX:+UseSerialGC",
        "-Dsun.net.httpserver.nodelay=true",
    ]);
    java.args(["-cp", &CLASS_PATH, &format!("com.shop.{class}")]);
    java
}
