//! From the names of beans and attributes to names that Prometheus's conventions allow.

use heck::ToSnakeCase;

/// A last word that names a unit, with the base unit and the factor that leads to it.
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

/// Other words that may not stand alone in a name: kinds of metric, and units that are no base.
const RESERVED: [&str; 24] = [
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

/// The metric's name, and what its values have to be multiplied by.
pub(super) fn metric_name(parts: &[&str], is_counter: bool) -> (String, f64) {
    let mut words: Vec<String> = parts.iter().flat_map(|part| words(part)).collect();
    let unit_of = |word: &str| {
        UNITS
            .iter()
            .find(|(spellings, ..)| spellings.contains(&word))
    };
    let mut factor = 1.0;
    if let Some(last) = words.last_mut()
        && let Some((_, base, to_base)) = unit_of(last)
    {
        (*last, factor) = ((*base).to_owned(), *to_base);
    }
    let mut name = String::new();
    for word in words {
        let stands_alone = !RESERVED.contains(&word.as_str()) && unit_of(&word).is_none();
        name.extend((stands_alone && !name.is_empty()).then_some('_'));
        name.push_str(&word);
    }
    if !name.starts_with(|first: char| first.is_ascii_alphabetic()) {
        name.insert_str(0, "bean_");
    }
    if is_counter && !name.ends_with("_total") {
        name.push_str("_total");
    } else if !is_counter
        && ["_total", "_count", "_sum", "_bucket"]
            .iter()
            .any(|ending| name.ends_with(ending))
    {
        name.push_str("_value");
    }
    (name, factor)
}

pub(super) fn label_name(key: &str) -> String {
    let name = words(key).join("_");
    let is_taken = matches!(
        name.as_str(),
        "le" | "quantile" | "key" | "job" | "instance"
    );
    if is_taken || !name.starts_with(|first: char| first.is_ascii_alphabetic()) {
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
