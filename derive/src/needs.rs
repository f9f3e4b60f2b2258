//! The dependencies of a component: its fields, or the parameters of its factory.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Expr, LitStr, Meta, Result, Type};

use crate::attributes::{arguments_of, fail, parse_options, set_once, text};
use crate::options::hygienic_ident;
use crate::trait_object;

pub(crate) const ATTRIBUTES: [&str; 4] = ["inject", "value", "config", "init"];

/// One field or parameter, and the source of its value.
pub(crate) struct Need {
    /// The name that errors use for the field or parameter.
    label: String,
    ty: Type,
    source: Source,
}

enum Source {
    /// Another component, which may be chosen by name.
    Inject(Option<LitStr>),
    /// A template with placeholders.
    Value(LitStr),
    /// The key of a configuration table.
    Config(LitStr),
    /// An expression, or else the type's default.
    Init(Option<Expr>),
}

impl Need {
    pub(crate) fn parse(label: String, ty: &Type, attributes: &[Attribute]) -> Result<Self> {
        let mut sources = attributes.iter().filter(|attribute| {
            ATTRIBUTES
                .iter()
                .any(|name| attribute.path().is_ident(name))
        });
        let source = match sources.next() {
            Some(attribute) => Source::parse(attribute)?,
            None => Source::Inject(None),
        };
        if let Some(second) = sources.next() {
            return fail(
                second,
                "a field or parameter takes one of `#[inject]`, `#[value]`, `#[config]` and `#[init]`; remove this one",
            );
        }
        match (ty, &source) {
            (Type::ImplTrait(_), _) => {
                fail(ty, "name the type; a trait is injected as `Arc<dyn Trait>`")
            }
            (Type::Reference(_), Source::Inject(_)) => fail(
                ty,
                "a reference cannot be injected; hold the component as `Arc<T>`",
            ),
            (Type::Reference(_), Source::Value(_) | Source::Config(_)) => {
                fail(ty, "a setting has to be owned, such as a `String`")
            }
            _ => Ok(Self {
                label,
                ty: ty.clone(),
                source,
            }),
        }
    }

    /// Generates a statement that declares the dependency in `needs`, and an expression that takes
    /// its value in the constructor.
    ///
    /// Only the statement puts a bound on the type, so an unsuitable type causes a single error.
    fn expand(&self, position: usize) -> (TokenStream, TokenStream) {
        let Self { label, ty, .. } = self;
        let [needs, arguments] = ["needs", "arguments"].map(hygienic_ident);
        let ticket = hygienic_ident(&format!("need{position}"));
        let injected = trait_object::with_advice(ty);
        let declaration = match &self.source {
            Source::Inject(None) => quote_spanned!(ty.span()=> #needs.inject::<#injected>(#label)),
            Source::Inject(Some(name)) => {
                quote_spanned!(ty.span()=> #needs.inject_named::<#injected>(#label, #name))
            }
            Source::Value(template) => {
                quote_spanned!(ty.span()=> #needs.value::<#ty>(#label, #template))
            }
            Source::Config(table) => {
                quote_spanned!(ty.span()=> #needs.config::<#ty>(#label, #table))
            }
            Source::Init(Some(expression)) => return (TokenStream::new(), quote!(#expression)),
            Source::Init(None) => {
                let default =
                    quote_spanned!(ty.span()=> <#ty as ::wirebean::__private::Init>::init());
                return (TokenStream::new(), default);
            }
        };
        (
            quote!(let #ticket = #declaration;),
            quote!(#arguments.take(#ticket)?),
        )
    }
}

/// Generates the statements that declare all `needs`, and an expression for the value of each.
pub(crate) fn expand_all<'a>(
    needs: impl IntoIterator<Item = &'a Need>,
) -> (TokenStream, Vec<TokenStream>) {
    needs
        .into_iter()
        .enumerate()
        .map(|(position, need)| need.expand(position))
        .unzip()
}

impl Source {
    fn parse(attribute: &Attribute) -> Result<Self> {
        let path = attribute.path();
        if path.is_ident("value") {
            let template = string_argument(attribute, "#[value(\"${db.host}\")]")?;
            check_template(&template)?;
            Ok(Self::Value(template))
        } else if path.is_ident("config") {
            let table = string_argument(attribute, "#[config(\"db\")]")?;
            if table.value().contains('$') {
                return fail(
                    table,
                    "`#[config]` takes the key of a table, such as \"db\"; for a placeholder use `#[value]`",
                );
            }
            Ok(Self::Config(table))
        } else if path.is_ident("init") {
            if matches!(attribute.meta, Meta::Path(_)) {
                return Ok(Self::Init(None));
            }
            let expression = syn::parse2(arguments_of(attribute)?)?;
            Ok(Self::Init(Some(expression)))
        } else {
            let mut name = None;
            parse_options(arguments_of(attribute)?, &["name"], |_, option| {
                set_once(&mut name, text(option, "audit")?, option)
            })?;
            Ok(Self::Inject(name))
        }
    }
}

fn string_argument(attribute: &Attribute, example: &str) -> Result<LitStr> {
    attribute
        .parse_args()
        .or_else(|_| fail(attribute, format!("write it as `{example}`")))
}

/// Rejects a placeholder that is not closed.
///
/// The full syntax is checked when the container starts. This is the one mistake that can be found
/// without the configuration.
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
