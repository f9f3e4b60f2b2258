//! `/metrics`, in Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::Arc;

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use rustc_hash::FxHashMap;
use serde_json::Value;
use wirebean_remote::MethodStats;

use super::Faces;
use super::metric_names::{label_name, metric_name};
use crate::beans::Bean;
use crate::{AttributeInfo, ObjectName};

struct Family {
    kind: &'static str,
    help: &'static str,
    /// By what follows the family's name. Prometheus refuses a whole scrape for one duplicate.
    samples: BTreeMap<String, f64>,
}

#[derive(Default)]
struct Scrape {
    families: BTreeMap<String, Family>,
    /// Beans of one class share their names, which cost more to make than to look up.
    names: FxHashMap<([String; 4], bool), (String, f64)>,
}

pub(super) async fn scrape(State(faces): State<Arc<Faces>>) -> impl IntoResponse {
    let mut scrape = Scrape::default();
    for method in faces.metrics.iter().flat_map(|metrics| metrics.snapshot()) {
        scrape.add_method(&method);
    }
    // A scrape is no reason to build a lazy component.
    let beans: Vec<_> = faces
        .server
        .all()
        .into_iter()
        .filter(|bean| bean.source.built().is_some())
        .collect();
    let is_wanted =
        |attribute: &&AttributeInfo| attribute.is_readable() && attribute.shape.may_hold_numbers();
    let wanted: Vec<_> = beans
        .iter()
        .flat_map(|bean| {
            bean.info
                .attributes
                .iter()
                .filter(is_wanted)
                .map(move |it| (bean, it))
        })
        .collect();
    let values = faces
        .server
        .read_all(
            wanted
                .iter()
                .map(|(bean, attribute)| (*bean, attribute.name))
                .collect(),
        )
        .await;
    for ((bean, attribute), value) in wanted.into_iter().zip(values) {
        match value {
            Ok(value) => scrape.add_attribute(bean, attribute, &value),
            Err(error) => tracing::debug!("left out of the metrics: {error}"),
        }
    }
    (
        [(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")],
        scrape.text(),
    )
}

impl Scrape {
    fn family(
        &mut self,
        name: &str,
        kind: &'static str,
        help: &'static str,
    ) -> &mut BTreeMap<String, f64> {
        let new = || Family {
            kind,
            help,
            samples: BTreeMap::new(),
        };
        &mut self
            .families
            .entry(name.to_owned())
            .or_insert_with(new)
            .samples
    }

    /// Figures add up, since two traits may have one name.
    fn add_method(&mut self, stats: &MethodStats) {
        let own = [
            ("side", stats.side().to_string()),
            ("service", stats.service().to_owned()),
            ("method", stats.method().to_owned()),
        ];
        let with = |more: &[(&str, String)]| {
            labels(
                own.iter()
                    .chain(more)
                    .map(|(name, value)| (*name, value.as_str())),
            )
        };
        let add = |samples: &mut BTreeMap<String, f64>, sample: String, value: f64| {
            *samples.entry(sample).or_default() += value
        };

        let troubled = [
            ("error", stats.errors()),
            ("failure", stats.failures()),
            ("cancelled", stats.cancelled()),
        ];
        let fine = stats
            .calls()
            .saturating_sub(troubled.iter().map(|(_, count)| count).sum());
        let calls = self.family(
            "wirebean_remote_calls_total",
            "counter",
            "Remote calls that have ended.",
        );
        for (outcome, count) in [("ok", fine)].into_iter().chain(troubled) {
            add(
                calls,
                with(&[("outcome", outcome.to_owned())]),
                count as f64,
            );
        }
        let in_flight = self.family(
            "wirebean_remote_calls_in_flight",
            "gauge",
            "Remote calls that have begun and not ended.",
        );
        add(in_flight, with(&[]), stats.in_flight() as f64);

        let times = self.family(
            "wirebean_remote_call_duration_seconds",
            "histogram",
            "How long remote calls took.",
        );
        let bounds = stats
            .latencies()
            .map(|(bound, count)| (bound.as_secs_f64().to_string(), count));
        for (position, (bound, count)) in bounds
            .chain([("+Inf".to_owned(), stats.calls())])
            .enumerate()
        {
            add(
                times,
                in_order(
                    &with(&[]),
                    position,
                    &format!("_bucket{}", with(&[("le", bound)])),
                ),
                count as f64,
            );
        }
        add(
            times,
            in_order(&with(&[]), 98, &format!("_sum{}", with(&[]))),
            stats.total_time().as_secs_f64(),
        );
        add(
            times,
            in_order(&with(&[]), 99, &format!("_count{}", with(&[]))),
            stats.calls() as f64,
        );
    }

    fn add_attribute(&mut self, bean: &Bean, attribute: &'static AttributeInfo, value: &Value) {
        let Value::Object(members) = value else {
            return self.add_number(&bean.name, attribute, ("", None), value);
        };
        for (name, member) in members {
            let place = if attribute.shape.is_struct() {
                (name.as_str(), None)
            } else {
                ("", Some(name.as_str()))
            };
            self.add_number(&bean.name, attribute, place, member);
        }
    }

    /// A struct's `field` joins the name, and a map's `key` is a label.
    fn add_number(
        &mut self,
        bean: &ObjectName,
        attribute: &'static AttributeInfo,
        (field, key): (&str, Option<&str>),
        value: &Value,
    ) {
        let Some(number) = value.as_f64().or(value.as_bool().map(f64::from)) else {
            return;
        };
        let parts = [
            bean.domain(),
            bean.property("type").unwrap_or_default(),
            attribute.name,
            field,
        ];
        let known = self
            .names
            .entry((parts.map(str::to_owned), attribute.is_counter));
        let (name, factor) = known
            .or_insert_with(|| metric_name(&parts, attribute.is_counter))
            .clone();
        let properties = bean
            .properties()
            .filter(|(name, _)| *name != "type")
            .map(|(name, value)| (label_name(name), ObjectName::unquote(value)));
        let own: BTreeMap<String, String> = properties
            .chain(key.map(|key| ("key".to_owned(), key.to_owned())))
            .collect();
        let kind = if attribute.is_counter {
            "counter"
        } else {
            "gauge"
        };
        let help = Some(attribute.docs)
            .filter(|docs| !docs.is_empty())
            .unwrap_or(attribute.name);
        let sample = labels(
            own.iter()
                .map(|(name, value)| (name.as_str(), value.as_str())),
        );
        self.family(&name, kind, help)
            .entry(sample)
            .or_insert(number * factor);
    }

    fn text(&self) -> String {
        let mut text = String::new();
        for (
            name,
            Family {
                kind,
                help,
                samples,
            },
        ) in &self.families
        {
            let help = help.replace('\\', "\\\\").replace('\n', " ");
            let _ = writeln!(text, "# HELP {name} {help}\n# TYPE {name} {kind}");
            for (sample, value) in samples {
                let _ = writeln!(
                    text,
                    "{name}{} {value}",
                    sample.rsplit('\n').next().unwrap_or(sample)
                );
            }
        }
        text
    }
}

/// A histogram's lines have an order of their own. What stands before the line break gives it, and
/// is not written; no label holds a bare line break.
fn in_order(series: &str, position: usize, sample: &str) -> String {
    format!("{series}{position:02}\n{sample}")
}

fn labels<'a>(pairs: impl Iterator<Item = (&'a str, &'a str)>) -> String {
    let escape = |value: &str| {
        value
            .replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('\n', "\\n")
    };
    let pairs: Vec<String> = pairs
        .map(|(name, value)| format!("{name}=\"{}\"", escape(value)))
        .collect();
    if pairs.is_empty() {
        String::new()
    } else {
        format!("{{{}}}", pairs.join(","))
    }
}
