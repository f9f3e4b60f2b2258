//! The limits on the size and the nesting of configuration.

use serde_json::Value;

use super::config;
use crate::support::empty_builder;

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
        "doubling an empty value has to be quick"
    );
}

#[test]
fn many_large_values_are_refused_once_their_total_passes_the_limit() {
    // Each copy expands to half of `expanded_size`, and the total may be 16 times that limit.
    let copies = lines(100, |key| format!("k{key} = 'x${{big}}'"));
    let big = "x".repeat(499);
    let config = config(
        &format!("container.limits.expanded_size = 1000\nbig = '{big}'\n{copies}"),
        &[],
    );
    for key in 1..=32 {
        assert_eq!(config.get::<String>(&format!("k{key}")).unwrap().len(), 500);
    }
    let refusal = config.get::<String>("k33").unwrap_err();
    assert_says!(refusal, "all expanded values together");
}

#[test]
fn an_expanded_value_may_be_exactly_as_large_as_the_limit() {
    let half = "x".repeat(500);
    let config = config(
        &format!("container.limits.expanded_size = 1000\nhalf = '{half}'"),
        &[],
    );
    assert_eq!(config.resolve("${half}${half}").unwrap().len(), 1000);
    assert_says!(
        config.resolve("x${half}${half}").unwrap_err(),
        "container.limits.expanded_size"
    );
}

#[test]
fn a_placeholder_key_may_have_at_most_1024_bytes() {
    let config = config("", &[]);
    let resolve = |length| config.resolve(&format!("${{{}:default}}", "k".repeat(length)));
    assert_eq!(resolve(1024).unwrap(), "default");
    assert_says!(resolve(1025).unwrap_err(), "longer than 1024 bytes");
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
    const LIMIT: &str = "container.limits.nesting";
    let dotted = |levels| vec!["a"; levels].join(".");
    let tables_of_dotted_keys = format!(
        "{} = {}1{}",
        dotted(70),
        format!("{{ {} = ", dotted(70)).repeat(70),
        " }".repeat(70)
    );
    let deep_key = format!("{} = 1", dotted(70));
    for toml in [
        &format!("a = {}", "[".repeat(100_000)),
        &deep_key,
        &format!("[{}]", dotted(100_000)),
        &tables_of_dotted_keys,
    ] {
        assert_says!(empty_builder().config_str(toml).check().unwrap_err(), LIMIT);
    }
    let deep_override = empty_builder().set(&dotted(100_000), "1");
    assert_says!(deep_override.check().unwrap_err(), LIMIT);

    let deep_template = "${a:".repeat(100_000);
    assert_says!(config("", &[]).resolve(&deep_template).unwrap_err(), LIMIT);
    let nested_arrays = lines(1000, |key| format!("k{key} = ['${{k{}}}']", key - 1));
    let outermost = config(&nested_arrays, &[]).get::<Value>("k1000");
    assert_says!(outermost.unwrap_err(), LIMIT);

    let raised = empty_builder().set(LIMIT, "75").config_str(&deep_key);
    raised.check().unwrap();
}

#[test]
fn the_fault_for_a_bad_size_shows_a_valid_example() {
    for value in ["'large'", "''", "'16 MiBs'", "-1"] {
        let builder = empty_builder().config_str(&format!("container.limits.file_size = {value}"));
        assert_says!(
            builder.check().unwrap_err(),
            "container.limits.file_size",
            r#"give it a size, such as "512 KiB" or "16 MiB""#
        );
    }
}

#[test]
fn a_file_above_the_size_limit_is_refused() {
    let small = empty_builder()
        .env([("APP_CONTAINER_LIMITS_FILE_SIZE", "1KiB")])
        .config_str(&"#".repeat(2000));
    assert_says!(
        small.check().unwrap_err(),
        "larger than the limit of 1.0 KiB",
        "container.limits.file_size"
    );
    #[cfg(unix)]
    assert_says!(
        empty_builder()
            .config_file("/dev/zero")
            .check()
            .unwrap_err(),
        "larger than the limit of 16.0 MiB"
    );
}
