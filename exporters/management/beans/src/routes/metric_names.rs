//! Converts the names of beans and attributes to names that follow Prometheus's conventions.

use heck::ToSnakeCase;

/// The units that are converted when they end a name. Each entry has the spellings of a unit, its
/// base unit, and the factor that converts a value to the base unit.
const UNITS: [(&[&str], &str, f64); 11] = [
    (&["ns", "nanos", "nanoseconds"], "seconds", 1e-9),
    (&["us", "micros", "microseconds"], "seconds", 1e-6),
    (&["ms", "millis", "milliseconds"], "seconds", 1e-3),
    (&["sec", "secs"], "seconds", 1.0),
    (&["minutes"], "seconds", 60.0),
    (&["hours"], "seconds", 3600.0),
    (&["days"], "seconds", 86_400.0),
    (&["weeks"], "seconds", 604_800.0),
    (&["kb", "kilobytes"], "bytes", 1e3),
    (&["mb", "megabytes"], "bytes", 1e6),
    (&["gb", "gigabytes"], "bytes", 1e9),
];

/// Further words that the conventions forbid between underscores: the metric types, and units that
/// are not base units. Such a word is joined to the previous word without an underscore.
const RESERVED_WORDS: [&str; 24] = [
    "counter",
    "gauge",
    "histogram",
    "summary",
    "s",
    "b",
    "m",
    "h",
    "d",
    "tb",
    "pb",
    "bits",
    "terabytes",
    "kibibytes",
    "mebibytes",
    "gibibytes",
    "fahrenheit",
    "rankine",
    "inches",
    "yards",
    "miles",
    "calories",
    "pounds",
    "ounces",
];

/// Suffixes that the conventions reserve for counters, histograms and summaries.
const RESERVED_SUFFIXES: [&str; 4] = ["_total", "_count", "_sum", "_bucket"];

/// Splits `text` into lower-case ASCII words, at changes of case and at all other characters.
fn words(text: &str) -> Vec<String> {
    let ascii = text
        .replace(|character: char| !character.is_ascii_alphanumeric(), "_")
        .to_snake_case();
    ascii
        .split('_')
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

/// Returns the base unit and the conversion factor, if `word` is a unit in `UNITS`.
fn base_unit(word: &str) -> Option<(&'static str, f64)> {
    let (_, base, factor) = UNITS
        .iter()
        .find(|(spellings, ..)| spellings.contains(&word))?;
    Some((base, *factor))
}

fn starts_with_letter(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_alphabetic())
}

/// Joins `parts` into a metric name. Also returns the factor that converts the attribute's values
/// to the unit in that name.
pub(super) fn metric_name(parts: &[&str], is_counter: bool) -> (String, f64) {
    let mut words: Vec<String> = parts.iter().flat_map(|part| words(part)).collect();
    let mut factor = 1.0;
    if let Some(last) = words.last_mut()
        && let Some((base, to_base)) = base_unit(last)
    {
        *last = base.to_owned();
        factor = to_base;
    }

    let mut name = String::new();
    for word in words {
        let is_reserved = RESERVED_WORDS.contains(&word.as_str()) || base_unit(&word).is_some();
        if !name.is_empty() && !is_reserved {
            name.push('_');
        }
        name.push_str(&word);
    }

    if !starts_with_letter(&name) {
        name.insert_str(0, "bean_");
    }
    if is_counter {
        if !name.ends_with("_total") {
            name.push_str("_total");
        }
    } else if RESERVED_SUFFIXES
        .iter()
        .any(|suffix| name.ends_with(suffix))
    {
        name.push_str("_value");
    }
    (name, factor)
}

/// Converts a key of a bean's name to a label name.
///
/// Adds the prefix `bean_` if the name does not start with a letter, or if it is taken: Prometheus
/// uses `le`, `quantile`, `job` and `instance`, and `key` labels the entries of a map.
pub(super) fn label_name(key: &str) -> String {
    let name = words(key).join("_");
    let is_taken = matches!(
        name.as_str(),
        "le" | "quantile" | "key" | "job" | "instance"
    );
    if is_taken || !starts_with_letter(&name) {
        format!("bean_{name}")
    } else {
        name
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_follow_the_conventions() {
        let name =
            |attribute, is_counter| metric_name(&["shop.eu", "PriceCache", attribute], is_counter);
        assert_eq!(
            name("Hits", true),
            ("shop_eu_price_cache_hits_total".into(), 1.0)
        );
        assert_eq!(
            name("EntryCount", false).0,
            "shop_eu_price_cache_entry_count_value"
        );
        assert_eq!(
            name("MaxAgeMillis", false),
            ("shop_eu_price_cache_max_age_seconds".into(), 1e-3)
        );
        assert_eq!(
            metric_name(&["9é", "Gauge", "Level"], false).0,
            "bean_9gauge_level"
        );
        assert_eq!(
            [label_name("shardId"), label_name("le")],
            ["shard_id", "bean_le"]
        );
    }
}
