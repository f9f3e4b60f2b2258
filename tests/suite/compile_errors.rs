//! Each misuse of a macro is one error, at the right token, with a remedy.

use std::path::Path;

#[test]
fn each_misuse_gives_the_expected_compiler_error() {
    trybuild::TestCases::new().compile_fail("ui/*.rs");
}

/// Each mistake in `ui/` is marked `// wrong`. Counting the marks keeps follow-on errors from
/// slipping into the expected output unnoticed.
#[test]
fn each_mistake_is_one_error() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("ui");
    let files = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let sources = Vec::from_iter(files.filter(|path| path.extension() == Some("rs".as_ref())));
    // trybuild also passes when its pattern matches no file.
    assert!(!sources.is_empty(), "{} has no case", folder.display());

    for source in sources {
        let code = std::fs::read_to_string(&source).unwrap();
        let mistakes = code.matches("// wrong").count();
        let stderr = std::fs::read_to_string(source.with_extension("stderr")).unwrap();
        let errors = stderr.lines().filter(|line| line.starts_with("error"));
        assert_eq!(errors.count(), mistakes, "{}", source.display());
    }
}
