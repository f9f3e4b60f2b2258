//! Each misuse of a macro is one error, at the right token, with a remedy.

use std::path::Path;

#[test]
fn misuse_is_told_well() {
    trybuild::TestCases::new().compile_fail("ui/*.rs");
}

/// Each mistake in `ui/` is marked `// wrong`, so the stored texts cannot quietly grow echoes.
#[test]
fn each_mistake_is_one_error() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("ui");
    let files = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    for source in files.filter(|path| path.extension().is_some_and(|extension| extension == "rs")) {
        let mistakes = std::fs::read_to_string(&source)
            .unwrap()
            .matches("// wrong")
            .count();
        let told = std::fs::read_to_string(source.with_extension("stderr")).unwrap();
        assert_eq!(
            told.lines()
                .filter(|line| line.starts_with("error"))
                .count(),
            mistakes,
            "{}",
            source.display()
        );
    }
}
