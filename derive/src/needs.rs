//! A field or a parameter, and how the container fills it.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Expr, LitStr, Meta, Result, Type};

use crate::attributes::{arguments_of, fail, parse_options, set_once, text};
use crate::options::local;

pub(crate) const ATTRIBUTES: [&str; 4] = ["inject", "value", "config", "init"];

pub(crate) struct Need {
    label: String,
    of: Type,
    source: Source,
}

enum Source {
    Inject(Option<LitStr>),
    Value(LitStr),
    Config(LitStr),
    Init(Option<Expr>),
}

impl Need {
    pub(crate) fn parse(label: String, of: &Type, attributes: &[Attribute]) -> Result<Self> {
        let mut ours = attributes.iter().filter(|attribute| {
            ATTRIBUTES
                .iter()
                .any(|name| attribute.path().is_ident(name))
        });
        let source = ours
            .next()
            .map(Source::parse)
            .transpose()?
            .unwrap_or(Source::Inject(None));
        if let Some(second) = ours.next() {
            return fail(
                second,
                "a field or parameter takes one of `#[inject]`, `#[value]`, `#[config]` and `#[init]`; remove this one",
            );
        }
        match (of, &source) {
            (Type::ImplTrait(_), _) => {
                fail(of, "name the type; a trait is injected as `Arc<dyn Trait>`")
            }
            (Type::Reference(_), Source::Inject(_)) => fail(
                of,
                "a reference cannot be injected; hold the component as `Arc<T>`",
            ),
            (Type::Reference(_), Source::Value(_) | Source::Config(_)) => {
                fail(of, "a setting has to be owned, such as a `String`")
            }
            _ => Ok(Self {
                label,
                of: of.clone(),
                source,
            }),
        }
    }

    /// The statement that lists it in `needs`, and the expression that gives it in the constructor.
    /// Only the first has a bound on the type, so an unfit one is a single error.
    pub(crate) fn expand(&self, position: usize) -> (TokenStream, TokenStream) {
        let Self { label, of, .. } = self;
        let (needs, arguments, ticket) = (
            local("needs"),
            local("arguments"),
            local(&format!("need{position}")),
        );
        let listing = match &self.source {
            Source::Inject(None) => quote_spanned!(of.span()=> #needs.inject::<#of>(#label)),
            Source::Inject(Some(name)) => {
                quote_spanned!(of.span()=> #needs.inject_named::<#of>(#label, #name))
            }
            Source::Value(template) => {
                quote_spanned!(of.span()=> #needs.value::<#of>(#label, #template))
            }
            Source::Config(table) => {
                quote_spanned!(of.span()=> #needs.config::<#of>(#label, #table))
            }
            Source::Init(Some(expression)) => return (TokenStream::new(), quote!(#expression)),
            Source::Init(None) => {
                return (
                    TokenStream::new(),
                    quote_spanned!(of.span()=> <#of as ::wirebean::__private::Init>::init()),
                );
            }
        };
        (
            quote!(let #ticket = #listing;),
            quote!(#arguments.take(#ticket)?),
        )
    }
}

impl Source {
    fn parse(attribute: &Attribute) -> Result<Self> {
        let path = attribute.path();
        if path.is_ident("value") {
            let template = one_string(attribute, "#[value(\"${db.host}\")]")?;
            check_template(&template)?;
            Ok(Self::Value(template))
        } else if path.is_ident("config") {
            let table = one_string(attribute, "#[config(\"db\")]")?;
            if table.value().contains('$') {
                return fail(
                    table,
                    "`#[config]` takes the key of a table, such as \"db\"; for a placeholder use `#[value]`",
                );
            }
            Ok(Self::Config(table))
        } else if path.is_ident("init") {
            let is_bare = matches!(attribute.meta, Meta::Path(_));
            Ok(Self::Init(
                (!is_bare)
                    .then(|| syn::parse2(arguments_of(attribute)?))
                    .transpose()?,
            ))
        } else {
            let mut name = None;
            parse_options(arguments_of(attribute)?, &["name"], |_, option| {
                set_once(&mut name, text(option, "audit")?, option)
            })?;
            Ok(Self::Inject(name))
        }
    }
}

fn one_string(attribute: &Attribute, example: &str) -> Result<LitStr> {
    attribute
        .parse_args()
        .or_else(|_| fail(attribute, format!("write it as `{example}`")))
}

/// The full syntax is checked at start. This catches the one slip that needs no configuration.
fn check_template(template: &LitStr) -> Result<()> {
    let text = template.value().replace("$${", "").replace("$$<", "");
    for (open, close) in [("${", '}'), ("$<", '>')] {
        if text.matches(open).count() > text.matches(close).count() {
            return fail(
                template,
                format!(
                    "this placeholder is not closed; end it with `{close}`, or write `${open}` for the literal text"
                ),
            );
        }
    }
    Ok(())
}
