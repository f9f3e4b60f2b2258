//! Configuration files in different encodings, and with common typing mistakes.

use crate::support::empty_builder;

const CLEAN: &str = "name = \"Café\"\nnote = \"\"\"\none\ntwo\"\"\"\n";

/// Loads `bytes` as a configuration file. Returns `name|note`, or the first fault.
fn read(bytes: &[u8]) -> Result<String, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("app.toml");
    std::fs::write(&path, bytes).unwrap();
    match empty_builder().config_file(&path).graph() {
        Ok(graph) => Ok(graph.config().resolve("${name}|${note:}").unwrap()),
        Err(error) => Err(error.faults()[0]
            .to_string()
            .replace(path.to_str().unwrap(), "app.toml")),
    }
}

#[test]
fn encodings_and_line_ends_make_no_difference() {
    let windows = CLEAN.replace('\n', "\r\n");
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<u8>>()
    };
    for bytes in [
        CLEAN.into(),
        CLEAN.trim_end().into(),
        format!("\u{feff}{windows}").into(),
        CLEAN.replace('\n', "\r").into(),
        utf16(&format!("\u{feff}{windows}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
    ] {
        assert_eq!(read(&bytes).unwrap(), "Café|one\ntwo");
    }
}

#[test]
fn a_proper_windows_path_and_curly_quotes_inside_text_are_fine() {
    assert_eq!(
        read(b"name = 'C:\\temp'\nnote = \"C:\\\\temp\\\\new\"").unwrap(),
        r"C:\temp|C:\temp\new"
    );
    assert_eq!(read("name = \"“a”\\n\"".as_bytes()).unwrap(), "“a”\n|");
}

#[test]
fn each_mistake_is_named_with_its_line() {
    let mistakes: [&[u8]; 15] = [
        b"name = 'Caf\xe9'",
        b"first = 2",
        b"[t]\n[t]",
        "name = “shop”".as_bytes(),
        "name = \"shop”".as_bytes(),
        "name =\u{a0}1".as_bytes(),
        br#"name = "C:\Users\shop""#,
        br#"name = "C:\temp\new""#,
        b"port = ${PORT}",
        b"flag = True",
        b"password = hunter2",
        b"max = 1,200",
        b"[db]\nurl = pg://ann:hunter2@db/shop # was hunter1",
        b"hosts = ['a', 'b'\nport = 80",
        b"mask = 0xZZ",
    ];
    let messages = mistakes.map(|mistake| read(&[b"first = 1\n", mistake].concat()).unwrap_err());
    assert_text!("file_errors", messages.join("\n\n"));
}

#[test]
fn a_missing_config_file_is_a_fault() {
    assert_says!(
        empty_builder()
            .config_file("nowhere.toml")
            .check()
            .unwrap_err(),
        "cannot read the configuration file nowhere.toml",
        "relative to"
    );
}
