use serde_json::Value;

use super::config;
use crate::support::bare;

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (1..=count).map(|number| line(number) + "\n").collect()
}

#[test]
fn a_value_that_doubles_itself_forty_times_is_refused() {
    let text = lines(40, |key| format!("k{key} = '${{k{0}}}${{k{0}}}'", key - 1));
    assert_says!(
        config(&format!("k0 = 'x'\n{text}"), &[])
            .get::<String>("k40")
            .unwrap_err(),
        "container.limits.expanded_size"
    );
    let arrays = lines(40, |key| {
        format!("k{key} = ['${{k{0}}}', '${{k{0}}}']", key - 1)
    });
    let doubling = config(
        &format!("container.limits.expanded_size = '64KiB'\nk0 = 'x'\n{arrays}"),
        &[],
    );
    assert_says!(
        doubling.get::<Value>("k40").unwrap_err(),
        "64.0 KiB",
        "container.limits.expanded_size"
    );
    assert_eq!(
        config(&format!("k0 = ''\n{text}"), &[])
            .get::<String>("k40")
            .unwrap(),
        "",
        "doubling nothing takes no time"
    );
}

#[test]
fn many_large_values_are_refused_together() {
    let copies = lines(100, |key| format!("k{key} = 'x${{big}}'"));
    let config = config(
        &format!(
            "container.limits.expanded_size = 1000\nbig = '{}'\n{copies}",
            "x".repeat(900)
        ),
        &[],
    );
    let refusal = (1..=100).find_map(|key| config.get::<String>(&format!("k{key}")).err());
    assert_says!(refusal.unwrap(), "all expanded values together");
}

#[test]
fn a_chain_of_ten_thousand_keys_resolves() {
    let chain = lines(10_000, |key| format!("k{key} = '${{k{}}}'", key - 1));
    let whole: Value = config(&format!("k0 = 7\n{chain}"), &[]).get("").unwrap();
    assert_eq!(whole["k10000"], 7);
    assert_says!(
        config(&format!("k0 = '${{k10000}}'\n{chain}"), &[])
            .get::<u8>("k5")
            .unwrap_err(),
        "circular",
        "more ..."
    );
}

#[test]
fn one_value_may_refer_to_ten_thousand_keys() {
    let keys = lines(10_000, |key| format!("k{key} = '${{x}}'"));
    let all: String = (1..=10_000).map(|key| format!("${{k{key}}}")).collect();
    assert_eq!(
        config(&format!("x = 'x'\nall = '{all}'\n{keys}"), &[])
            .get::<String>("all")
            .unwrap()
            .len(),
        10_000
    );
}

#[test]
fn deep_nesting_of_any_kind_is_refused() {
    let dotted = |levels| vec!["a"; levels].join(".");
    let tables_of_dotted_keys = format!(
        "{} = {}1{}",
        dotted(70),
        format!("{{ {} = ", dotted(70)).repeat(70),
        " }".repeat(70)
    );
    for toml in [
        format!("a = {}", "[".repeat(100_000)),
        format!("{} = 1", dotted(70)),
        format!("[{}]", dotted(100_000)),
        tables_of_dotted_keys,
    ] {
        assert_says!(
            bare().config_str(&toml).check().unwrap_err(),
            "container.limits.nesting"
        );
    }
    assert_says!(
        bare().set(&dotted(100_000), "1").check().unwrap_err(),
        "container.limits.nesting"
    );
    assert_says!(
        config("", &[])
            .resolve(&"${a:".repeat(100_000))
            .unwrap_err(),
        "container.limits.nesting"
    );
    let through_placeholders = lines(1000, |key| format!("k{key} = ['${{k{}}}']", key - 1));
    assert_says!(
        config(&through_placeholders, &[])
            .get::<Value>("k1000")
            .unwrap_err(),
        "container.limits.nesting"
    );
    assert!(
        bare()
            .set("container.limits.nesting", "75")
            .config_str(&format!("{} = 1", dotted(70)))
            .check()
            .is_ok()
    );
}

#[test]
fn a_bad_size_is_answered_with_a_good_one() {
    for value in ["'large'", "''", "'16 MiBs'", "-1"] {
        let builder = bare().config_str(&format!("container.limits.file_size = {value}"));
        assert_says!(
            builder.check().unwrap_err(),
            "container.limits.file_size",
            r#"give it a size, such as "512 KiB" or "16 MiB""#
        );
    }
}

#[test]
fn a_large_file_is_refused_unread() {
    let small = bare()
        .env([("APP_CONTAINER_LIMITS_FILE_SIZE", "1KiB")])
        .config_str(&"#".repeat(2000));
    assert_says!(
        small.check().unwrap_err(),
        "larger than the limit of 1.0 KiB",
        "container.limits.file_size"
    );
    #[cfg(unix)]
    assert_says!(
        bare().config_file("/dev/zero").check().unwrap_err(),
        "larger than the limit of 16.0 MiB"
    );
}
