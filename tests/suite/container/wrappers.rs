//! A factory that provides a wrapper, where a component asks for the type inside it.

// The components here are only planned, so nothing reads their fields.
#![allow(dead_code)]

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use wirebean::prelude::*;
use wirebean::remote::Authenticator;
use wirebean::{ContainerBuilder, Provider, Warning};

struct Redis;

trait Plugin: Send + Sync {}

macro_rules! factories {
    ($($name:ident if $condition:literal: $returned:ty;)*) => {$(
        #[factory(when = $condition)]
        fn $name() -> $returned {
            unreachable!("nothing is built")
        }
    )*};
}

factories! {
    redis if "kind=redis": Option<Redis>;
    shared if "kind=shared": Option<Arc<Redis>>;
    fallible if "kind=fallible": Result<Option<Redis>, BoxError>;
    several if "kind=several": Vec<Redis>;
    plugins if "kind=plugins": Vec<Arc<dyn Plugin>>;
    by_name if "kind=by_name": HashMap<String, Arc<dyn Plugin>>;
    boxed if "kind=boxed": Box<dyn Plugin + Send + Sync>;
    login if "kind=login": Option<Arc<dyn Authenticator>>;
    single if "single": Arc<dyn Plugin>;
}

#[factory(when = "kind=sorted")]
fn sorted(plugins: Vec<Arc<dyn Plugin>>) -> Vec<Arc<dyn Plugin>> {
    plugins
}

#[derive(Component)]
#[component(when = "inner")]
struct Inner {
    redis: Option<Arc<Redis>>,
    plugins: BTreeMap<String, Provider<dyn Plugin>>,
}

#[derive(Component)]
#[component(when = "whole")]
struct Whole(
    Option<Arc<Option<Redis>>>,
    Option<Arc<Vec<Arc<dyn Plugin>>>>,
);

#[derive(Component)]
#[component(when = "required")]
struct Required(Arc<Redis>);

#[derive(Component)]
#[component(when = "named")]
struct Named(#[inject(name = "redis")] Option<Arc<Redis>>);

fn with(kind: &str, flags: &[&str]) -> ContainerBuilder {
    let mut builder = app!().set("kind", kind);
    for flag in flags {
        builder = builder.set(flag, "true");
    }
    builder
}

fn warnings(builder: ContainerBuilder) -> Vec<Warning> {
    let graph = builder.graph().unwrap();
    let mut warnings = graph.warnings().to_vec();
    warnings.retain(|warning| warning.id() == "wrapped-component");
    warnings
}

#[test]
fn each_wrapper_gets_a_warning_with_its_remedy() {
    for (kind, remedy) in [
        (
            "redis",
            "`when_set = \"redis.url\"`, or inject `Arc<Option<Redis>>`",
        ),
        ("shared", "let it return `Redis` itself"),
        ("fallible", "let it return `Redis` itself"),
        ("several", "one factory for each item"),
        ("plugins", "or inject `Arc<Vec<Arc<dyn Plugin>>>`"),
        (
            "by_name",
            "one factory for each item, returning `Arc<dyn Plugin>`",
        ),
        ("boxed", "let it return `Arc<dyn Plugin>` instead"),
    ] {
        for builder in [
            with(kind, &["inner"]),
            with(kind, &["inner"]).root::<Inner>(),
        ] {
            let warnings = warnings(builder);
            assert_eq!(warnings.len(), 1, "{kind}");
            assert_eq!(warnings[0].subject(), kind);
            assert_says!(
                warnings[0],
                "`Inner`, field",
                "gets nothing from it",
                remedy
            );
        }
    }
}

#[test]
fn other_providers_or_other_holders_do_not_hide_the_slip() {
    assert_eq!(warnings(with("plugins", &["inner", "single"])).len(), 1);
    assert_eq!(warnings(with("redis", &["inner", "whole"])).len(), 1);
    assert_eq!(warnings(with("redis", &["named"])).len(), 1);
}

#[test]
fn a_wrapper_that_is_meant_gets_no_warning() {
    for builder in [
        with("redis", &[]),
        with("redis", &["whole"]),
        with("plugins", &["whole"]),
        with("plugins", &["whole", "inner", "single"]),
        with("sorted", &[]),
        with("shared", &["named"]),
        with("redis", &["inner", "whole"]).root::<Whole>(),
        with("redis", &["inner"]).set("container.warnings.allow", "wrapped-component:redis"),
    ] {
        assert_eq!(warnings(builder), []);
    }
}

#[test]
fn a_wrapped_guard_gets_a_warning_whatever_the_roots_are() {
    for builder in [
        with("login", &[]),
        with("login", &["whole"]).root::<Whole>(),
    ] {
        assert_says!(
            warnings(builder)[0],
            "the library looks for `dyn Authenticator`"
        );
    }
}

#[test]
fn a_missing_component_names_its_wrapper() {
    let required = || with("redis", &["required"]);
    for builder in [required(), required().root::<Required>()] {
        assert_says!(
            builder.check().unwrap_err(),
            "no component provides `Redis`",
            "provides `Option<Redis>`",
            "`when_set = \"redis.url\"`"
        );
    }
}
