use proptest::prelude::*;
use toml::de::DeTable;

use super::advice::{TOML_BAD_ESCAPE, TOML_BAD_UNICODE};
use super::*;
use crate::config::document::Document;

const TOML_BREAKS_HELP: &str = "the toml crate's wording no longer matches config/syntax. \
    Until they match, this mistake gets no advice";

/// The secret in these tests. No advice and no key has any two of its neighbouring characters.
const SECRET: &str = "zq7xj9vk";

fn fault_of(text: &str) -> Option<String> {
    let parsed = Document::parse(text, "a.toml", &Limits::default());
    parsed.err().map(|fault| fault.to_string())
}

#[track_caller]
fn fault(text: &str) -> String {
    fault_of(text).unwrap_or_else(|| panic!("this is valid: {text}"))
}

/// Returns the line of the file that the fault for `text` shows, with its number.
#[track_caller]
fn shown(text: &str) -> String {
    fault(text).lines().nth(1).unwrap().trim().to_owned()
}

fn shows_secret(message: &str) -> bool {
    (0..SECRET.len() - 1).any(|start| message.contains(&SECRET[start..start + 2]))
}

/// Asserts that the real parser describes `text` as `wording`, and that the fault for it contains
/// `diagnosis`.
#[track_caller]
fn assert_wording(text: &str, wording: &str, diagnosis: &str) {
    let error = DeTable::parse(text).expect_err("the toml crate now accepts this text");
    // The list of expected tokens after the description plays no part in the diagnosis.
    let description = error.message().split(", expected").next();
    assert_eq!(description, Some(wording), "{TOML_BREAKS_HELP}");

    let fault = fault(text);
    assert!(fault.contains(diagnosis), "{TOML_BREAKS_HELP}: {fault}");
}

#[test]
fn toml_wording_for_deep_nesting_is_unchanged() {
    // Only a key that is just past the parser's limit of 80 gets this wording.
    let dotted_key = format!("{}a = 1", "a.".repeat(80));
    let wording = format!("{TOML_TOO_DEEP}ion limit");
    assert_wording(&dotted_key, &wording, "is nested deeper than the limit");

    let arrays = format!("a = {}{}", "[".repeat(100), "]".repeat(100));
    let wording = format!("cannot {TOML_TOO_DEEP}e further; max recursion depth met");
    assert_wording(&arrays, &wording, "is nested deeper than the limit");
}

#[test]
fn toml_wording_for_a_duplicate_key_is_unchanged() {
    for text in ["a = 1\na = 2", "[a]\n[a]", "table = { a = 1, a = 2 }"] {
        assert_wording(text, TOML_DUPLICATE_KEY, "`a` is already set");
    }
}

#[test]
fn toml_wording_for_an_unknown_escape_is_unchanged() {
    let wording = format!("missing {TOML_BAD_ESCAPE}d value");
    assert_wording(
        r#"path = "C:\data""#,
        &wording,
        "put a Windows path in single quotes",
    );
}

#[test]
fn toml_wording_for_a_bad_unicode_escape_is_unchanged() {
    let wording = format!("too few {TOML_BAD_UNICODE} value digits");
    assert_wording(
        r#"path = "C:\Users""#,
        &wording,
        "put a Windows path in single quotes",
    );
}

/// Part of a headline, and the files that get it.
const MISTAKES: &[(&str, &[&str])] = &[
    (
        "thousands separator",
        &[
            "a = 1,200",
            "a = -1,200,000.50",
            "a = 1.200.000",
            "a = 1.200,50",
        ],
    ),
    (
        "thousands separator",
        &["a = 1 200", "a = 1'200", "a = 1’200", "a = 1,20,000 # lakh"],
    ),
    (
        "comma in a number",
        &["a = 1,5", "a = 0,125", "a = 1234,56"],
    ),
    (
        "leading zero",
        &["a = 0644", "a = 01.5", "a = [1, 007]", "a = { b = 08 }"],
    ),
    ("decimal point", &["a = .5", "a = 5."]),
    (
        "with a unit",
        &[
            "a = 30s",
            "a = 5MB",
            "a = 1.5 GiB",
            "a = 1m 30s",
            "a = 50%",
            "a = [1s]",
        ],
    ),
    ("arithmetic", &["a = 60 * 60", "a = 1024*1024"]),
    (
        "date or a time",
        &["a = 2030-13-01", "a = 31/01/2030", "a = 9:30"],
    ),
    (
        "address or a version",
        &["a = 1.2.3", "a = 192.168.100.200", "a = 0.0.0.0:80"],
    ),
    (
        "URL without quotes",
        &["a = http://b/c", "a.b=jdbc:pg://db:5432/shop?ssl=true"],
    ),
    (
        "text without quotes",
        &[
            "a = shop",
            "a = two words",
            "a = /var/log",
            "a = it's",
            "A=b",
        ],
    ),
    (
        "text without quotes",
        &[
            "a = [b, c]",
            "a = [\n'b',\nc\n]",
            "a = { b = c }",
            r"a = C:\b",
        ],
    ),
    (
        "text without quotes",
        &["a = test", "a = info", "a = v1.2", "a = `b`", "a = db:5432"],
    ),
    (
        "boolean",
        &["a = True", "a = FALSE", "a = yes", "a = [True]"],
    ),
    ("null", &["a = None", "a = null", "a = ~"]),
    (
        "placeholder outside",
        &[
            "a = ${B}",
            "a = ${B:1}",
            "a = $<B>",
            "a = [${B}]",
            "a = ${B",
        ],
    ),
    (
        "as in YAML",
        &[
            "a: 1",
            "a:\n  b: 1",
            "a: http://b?c=d",
            "a: it's",
            "a: [1, 2]",
        ],
    ),
    ("like YAML", &["---\na: 1"]),
    ("item in the style of YAML", &["- a", "a = [\n- b\n]"]),
    (
        "JSON",
        &[
            "{\n\"a\": 1\n}",
            "{\"a\": 1}",
            "\"a\": 1,",
            "a = {\"b\": 1}",
            "a = { b: 1 }",
        ],
    ),
    (
        "shell command",
        &["export A=b", "export A=\"b\"", "set A=1"],
    ),
    (
        "comment in the style",
        &[
            "// a",
            "; a",
            "/* a */",
            "a = 1 // b",
            "a = 'b' ; c",
            "[a] ; b",
        ],
    ),
    (
        "comment in the style",
        &["a = [\n// b\n1]", "a = [\n1, // b\n2]", "// it's"],
    ),
    (
        "after its value",
        &["a = 1;", "a = \"b\",", "a = [1];", "a = true, # b"],
    ),
    ("key without a value", &["a =", "a = # b", "a =\n1"]),
    ("`#` starts a comment", &["a = #fff"]),
    ("value without a key", &["= 1", "\"a\""]),
    ("has no `=`", &["a 1", "a", "a:1", "some words"]),
    ("operator", &["a == 1", "a := 1", "a => 'b'", "a += 1"]),
    ("two keys", &["a = 1 b = 2", "a = 'b', c = 'd'"]),
    (
        "lacks a comma",
        &[
            "a = [1 2]",
            "a = ['b' 'c']",
            "a = [\n'b'\n'c'\n]",
            "a = { b = 'c' d = 2 }",
        ],
    ),
    ("comma too many", &["a = [1,, 2]"]),
    (
        "without square brackets",
        &["a = 1, 2", "a = 1,2,3", "a = 'b', 'c'", "a = (1, 2)"],
    ),
    ("several values", &["a = 'b' 'c'", "a = 'b' + 'c'"]),
    (
        "never closed",
        &[
            "a = [1, 2",
            "a = [1,\nb = 2",
            "a = { b = 1\nc = 2",
            "a = [1\n[b]\nc = 1",
        ],
    ),
    ("never closed", &["a = \"\"\"b\nc = 1\n", "a = '''b"]),
    (
        "not closed",
        &[
            "a = \"b",
            "a = 'b\"",
            "a = \"b\nc\"",
            "a = [\"b]\nc = 1",
            "a = \"",
        ],
    ),
    (
        "do not pair up",
        &[
            "a = \"b \"c\" d\"",
            "a = 'it's'",
            "a = b\"",
            "a = [\"b, \"c\"]",
        ],
    ),
    (
        "brackets do not match",
        &["[a", "[[a]", "[a]]", "[a\nb = 1"],
    ),
    ("text after a header", &["[a] b = 1", "[a][b]", "[a]:"]),
    ("space in a name", &["max size = 1", "[my table]"]),
    ("empty name", &["a..b = 1", "[]", "[a.]"]),
    ("index in a key", &["a[0].b = 1"]),
    (
        "character that needs quotes",
        &["größe = 1", "a/b = 1", "[a:b]"],
    ),
    ("Markdown", &["```toml\na = 1\n```"]),
    (
        "merge conflict",
        &["<<<<<<< HEAD\na = 1\n=======\na = 2\n>>>>>>> b", "======="],
    ),
    (
        "already has a value",
        &["a = 1\na.b = 2", "a = { b = 1 }\na.c = 2"],
    ),
    ("curly quotes", &["a = “b”", "a = \"b”", "a = [‘b’]"]),
    (
        "invisible space",
        &["a =\u{a0}1", "a = 1\u{a0}", "\u{200b}a = 1"],
    ),
    ("control character", &["a = \"\u{1b}\"", "# \u{0}"]),
    (
        "backslash",
        &[r#"a = "\d+""#, r#"a = "C:\temp\""#, "a = \"\"\"\n\\d\"\"\""],
    ),
];

#[test]
fn each_common_mistake_gets_its_own_advice() {
    let mut wrong = Vec::new();
    for (problem, files) in MISTAKES {
        for file in *files {
            let fault = fault(file);
            if !fault.lines().next().unwrap().contains(problem) || !fault.contains("help: ") {
                wrong.push(format!("{file:?} should say {problem:?}:\n{fault}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
}

#[test]
fn a_mistake_that_is_not_known_gets_no_advice() {
    for file in [
        "a = 0xZZ",
        "a = 1__0",
        "a = --1",
        "<a b='c'/>",
        "a = 'b'c",
        "%%%",
        "a = ]",
    ] {
        let fault = fault(file);
        assert!(fault.starts_with("a.toml:1 is not valid TOML: "), "{fault}");
        assert!(fault.ends_with(&format!("1 | {file}")), "{fault}");
    }
}

#[test]
fn the_first_line_that_has_to_change_is_shown() {
    for (file, line) in [
        ("a = 1\n\tb = 1,200\nc = 2", "2 | b = 1,200"),
        ("a = shop\nb c\n", "1 | a = shop"),
        ("a = 1\nb = [1,\n2,\nc = 3\n", "2 | b = [1,"),
        ("a = '''\nb\nc\n", "1 | a = '''"),
        ("a = [\n1,\nb,\n]", "3 | b,"),
        ("a = 1\nb = \"C:\\temp\"", "2 | b = \"C:\\temp\""),
        ("a = \"\u{202e}b\u{1b}[0m", "1 | a = \"\\u{202e}b\\u{1b}[0m"),
        ("a =\u{a0}1", "1 | a =\\u{a0}1"),
    ] {
        assert_eq!(shown(file), line);
    }
}

#[test]
fn what_is_no_secret_shows_beside_secrets() {
    for (file, line) in [
        ("password = 'x'\nport = 1,200", "2 | port = 1,200"),
        ("password = 'x'\nport =", "2 | port ="),
        ("password = 'x'\n[server", "2 | [server"),
        ("[secrets]\na = 'x'\n[db]\nport: 80", "4 | port: 80"),
        (
            "[clients.TokenService]\nurl = http://a:80/b",
            "2 | url = http://a:80/b",
        ),
        ("tokenizer = bert", "1 | tokenizer = bert"),
        (
            "port = 8,080\nurl = 'pg://ann:${pin}@db:${port}'",
            "1 | port = 8,080",
        ),
        ("port = ${PORT:8080}", "1 | port = ${PORT:8080}"),
        (
            "url = pg://ann:x@db/shop",
            "1 | url = pg://ann:******@db/shop",
        ),
        ("[secrets]\nstripe = x", "2 | stripe = ******"),
        (
            "db = { host = pg, password = 'x' }",
            "1 | db = { host = pg, password = ******",
        ),
        ("export DB_PASSWORD=x", "1 | export DB_PASSWORD=******"),
        ("pass word = x", "1 | pass word = ******"),
        ("port = 8o # x", "1 | port = 8o # ******"),
    ] {
        assert_eq!(shown(file), line);
    }
}

#[test]
fn a_long_line_is_cut_around_the_mistake() {
    let items = "1, ".repeat(100_000);
    let line = shown(&format!("a = [{items}oops, {items}]"));
    assert!(
        line.starts_with("1 | ...") && line.ends_with("..."),
        "{line}"
    );
    assert!(line.contains("1, oops, 1") && line.len() < 140, "{line}");

    let after_name = format!("a = ['password', {items}'{SECRET}' oops]");
    assert_eq!(shown(&after_name), "1 | a = ['password******");
}

/// Files with a secret in place of each `§`.
const WITH_SECRET: &[&str] = &[
    "password = \"§\"",
    "db.'api-key' = '§' # §",
    "[secrets]\nfirst = 1\n\n# note\nstripe = \"§\"",
    "[security.users]\nann = \"§\"",
    "[security]\nusers = { ann = \"§\" }",
    "[[db.credentials]]\nvalue = \"§\"",
    "db = { host = \"pg\", pwd = \"§\" }",
    "tokens = [\n  \"§\",\n  \"§\",\n]",
    "users = [\n  { name = \"ann\", password = \"§\" },\n]",
    "secret = \"\"\"\n§\n§ = §\n§==\n\"\"\"",
    "key = '''\n-----BEGIN PRIVATE KEY-----\n§\n§=\n-----END PRIVATE KEY-----\n'''",
    "url = \"pg://ann:§@db/shop\"",
    "url = \"https://db/a?sig=§\"",
    "dsn = \"Server=db;Pwd=§;\"",
    "dsn = \"ann:§@tcp(db)/shop\"",
    "dsn = \"jdbc:oracle:thin:ann/§@db\"",
    "[headers]\nAuthorization = \"Bearer §\"",
    "a = \"${DB_PASSWORD:§}\"",
    "raw = \"§\"\npassword = \"${raw}\"",
    "url = \"pg://ann:${db.raw}@db\"\n[db]\nraw = \"§\"",
    "raw = \"§\"\nmiddle = \"$<raw>\"\n[secrets]\na = \"${middle}\"",
    "tokens = \"${lists.eu}\"\n[lists.eu]\na = [\n\"§\",\n]",
    "password = \"${pins.${env}}\"\n[pins]\nprod = \"§\"",
    "password = \"${${which}}\"\nany = \"§\"",
];

/// Files that people really write, with a secret in place of each `§`.
const BROKEN_WITH_SECRET: &[&str] = &[
    "password = §",
    "password: §",
    "password §",
    "password§",
    "PASS WORD = §",
    "api key = §",
    "smtp_pass §",
    "\"password\": \"§\",",
    "“password” = “§”",
    "pass\u{200b}word = '§'",
    "\"pass\\u0077ord\" = §",
    "password = \"§\n§ = §\"",
    "password =\n§",
    "secret = '''\n§'''\n§ = §\n'''",
    "dsn = \"ann:§\n@tcp(db)/shop\"",
    "a = [\n[security]\n'''users = { ann = '§' }",
    "password = '§'\n§",
    "password = '§'\n§==",
    "password = '§'\npassword = '§'",
    "password = \"C:\\t§\"",
    "password = \"§\\§\"",
    "[secrets]\nstripe §",
    "[secrets]\nstripe:§",
    "[secrets] stripe = '§'",
    "[security.users]\nann: §",
    "[security.users.ann]\n§",
    "note = \"\"\"\nsecret = \"\"\"\na = 1\nb = §\n\"\"\"",
    "note = \"\"\"\n[secrets]\na = \"\"\"§\"\"\"",
    "list = [1,\n[secrets]\na = '§'",
    "key = \"-----BEGIN PRIVATE KEY-----\n§\n-----END PRIVATE KEY-----\"",
    "url = \"pg://ann:§ §\"§@db\"",
    "url = pg://ann:§#§@db",
    "url = \"pg://ann:§\n§@db\"",
    "url: pg://ann:§@db",
    "'pg://ann:§@db' = 1\n'pg://ann:§@db' = 2",
    "port = 1,200 # §",
    "port = \"80 # §",
    "port = 80 // §",
    "port = 80;§",
    "; §",
    "raw §\npassword = '${raw}'",
    "raw = [§\n[secrets]\na = '${raw[0]}'",
];

#[test]
fn a_secret_does_not_show_in_a_line_that_people_break() {
    for file in BROKEN_WITH_SECRET {
        let fault = fault(&file.replace('§', SECRET));
        assert!(!shows_secret(&fault), "{file}\n{fault}");
    }
}

/// What a slip of the hand adds to a file.
const DEBRIS: &[&str] = &[
    "\"", "'", "\"\"\"", "'''", "[", "]", "{", "}", ",", ";", "=", ":", " ", "#", "\\", "“",
    "\u{a0}", "\u{1b}", " oops ", "\noops\n",
];

const EARLIER_LINES: &[&str] = &["", "a0 = 1\n", "a0 = oops\n", "a0 = [\n", "a0 = \"\"\"\n"];

/// Returns the offsets at which `file` can be damaged so that its secret is still meant as one.
/// Those are the ends of its lines, and the places beside a quote, an `=` and the secret itself.
fn weak_spots(file: &str) -> Vec<usize> {
    let marks = file.match_indices(['\n', '"', '\'', '=', '§']);
    let spots = marks.flat_map(|(offset, mark)| [offset, offset + mark.len()]);
    spots.chain([0, file.len()]).collect()
}

/// Matches files of the characters that mean something in TOML, in a secret or to a terminal.
const ANY_FILE: &str =
    "([a1é=:,.#@/$<\\[\\]{}\"'\\\\ \n\t\u{1b}\u{202e}\u{feff}’-]|pwd|://|\"\"\"|a = ){0,40}";

proptest! {
    #![proptest_config(ProptestConfig::with_cases(2000))]

    #[test]
    fn a_secret_never_shows_whatever_is_broken_around_it(
        file in prop::sample::select(WITH_SECRET),
        spot: prop::sample::Index,
        debris in prop::sample::select(DEBRIS),
        replaces: bool,
        before in prop::sample::select(EARLIER_LINES),
        after in prop::sample::select(&["", "\n", "\nb0 b0", "\nb0 = '''\n"][..]),
    ) {
        let (start, end) = file.split_at(*spot.get(&weak_spots(file)));
        let end = end.strip_prefix(['"', '\'', '=']).filter(|_| replaces).unwrap_or(end);
        let broken = format!("{before}{start}{debris}{end}{after}").replace('§', SECRET);
        let fault = fault_of(&broken).unwrap_or_default();
        prop_assert!(!shows_secret(&fault), "{broken}\n{fault}");
    }

    #[test]
    fn any_file_gives_a_short_fault_that_is_safe_to_print(
        file in ANY_FILE,
    ) {
        let fault = fault_of(&file).unwrap_or_default();
        prop_assert!(fault.lines().count() <= 3 && fault.len() < 600, "{fault}");
        let has_raw_character = fault.contains(['\u{1b}', '\u{202e}']);
        prop_assert!(!has_raw_character, "{fault}");
    }
}
