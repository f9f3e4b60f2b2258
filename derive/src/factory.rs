//! `#[factory]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{FnArg, Ident, Item, ItemFn, Result, ReturnType, Type};

use crate::attributes::{ErrorCollector, cfg_attributes, fail, fail_at_macro, take};
use crate::needs::{self, Need};
use crate::options::{Options, hygienic_ident};
use crate::signature;

pub(crate) fn expand(arguments: TokenStream, item: &mut Item) -> Result<TokenStream> {
    let Item::Fn(function) = item else {
        return fail_at_macro(
            "`#[factory]` goes on a function; for a struct use `#[derive(Component)]`",
        );
    };
    let mut errors = ErrorCollector::default();
    let mut options = Options::default();
    errors.check(options.parse(arguments, "stop"));
    let mut parameters = Vec::new();
    for (position, input) in function.sig.inputs.iter_mut().enumerate() {
        parameters.extend(errors.check(parse_parameter(position, input)));
    }
    let returned = errors.check(returned_type(function));
    errors.finish()?;

    Ok(match returned {
        Some(returned) => define(function, &returned, &options, &parameters),
        None => TokenStream::new(),
    })
}

fn parse_parameter(position: usize, input: &mut FnArg) -> Result<Need> {
    let FnArg::Typed(typed) = input else {
        return fail(
            input,
            "a factory is a free function; move it out of the `impl`, and take the component as `Arc<T>`",
        );
    };
    let label = signature::pattern_name(&typed.pat).unwrap_or_else(|| position.to_string());
    let attributes = take(&mut typed.attrs, &needs::ATTRIBUTES);
    Need::parse(label, &typed.ty, &attributes)
}

fn returned_type(function: &ItemFn) -> Result<Type> {
    let signature = &function.sig;
    if !signature.generics.params.is_empty() {
        return fail(
            &signature.generics,
            "a factory cannot be generic; write one for each type that is needed",
        );
    }
    let ReturnType::Type(_, returned) = &signature.output else {
        return fail(
            &signature.ident,
            "a factory has to return its component: `T`, `Arc<dyn Trait>`, or a `Result` of either",
        );
    };

    for token in quote!(#returned) {
        match token.to_string().as_str() {
            "impl" => {
                return fail(
                    returned,
                    "name the type that the factory returns, or return `Arc<dyn Trait>`",
                );
            }
            "Self" => {
                return fail(
                    returned,
                    "a factory is a free function; move it out of the `impl`, and name the type",
                );
            }
            _ => {}
        }
    }
    Ok((**returned).clone())
}

/// Generates the code that registers the factory.
fn define(
    function: &ItemFn,
    returned: &Type,
    options: &Options,
    parameters: &[Need],
) -> TokenStream {
    let function_name = function.sig.ident.unraw().to_string();
    let name = match &options.name {
        Some(name) => name.value(),
        None => function_name.clone(),
    };
    let [needs, definition, registry] = ["needs", "definition", "registry"].map(hygienic_ident);
    let (declarations, values) = needs::expand_all(parameters);
    // With this span, the compiler points at the return type when its error type is unsuitable.
    let unwrap = Ident::new("__unwrap", returned.span());
    let from_function = definition_of(function, &name, &unwrap, &values);
    let cfgs = cfg_attributes(&function.attrs);
    let after = options.after();
    let register = options.register(&function_name);
    quote! {
        #cfgs
        const _: () = {
            fn __define(#registry: &mut ::wirebean::__private::Registry) {
                #[allow(unused_imports)]
                use ::wirebean::__private::{ReturnsArc as _, ReturnsResult as _, ReturnsResultOfArc as _, ReturnsValue as _};
                #[allow(unused_mut)]
                let mut #needs = ::wirebean::extend::Needs::new();
                #declarations
                #after
                let #unwrap = (&&&&::wirebean::__private::Probe::<#returned>::NEW).unwrapper();
                let #definition = #from_function;
                #register
            }
            ::wirebean::__private::register!(__define);
        };
    }
}

/// Generates a `Definition` whose constructor calls `function` with `values`.
///
/// `unwrap` names the function that converts the result to a `Result` of an `Arc`.
fn definition_of(
    function: &ItemFn,
    name: &str,
    unwrap: &Ident,
    values: &[TokenStream],
) -> TokenStream {
    let callee = &function.sig.ident;
    let [needs, arguments] = ["needs", "arguments"].map(hygienic_ident);
    let awaited = function.sig.asyncness.map(|_| quote!(.await));
    let call = quote_spanned!(unwrap.span()=> #unwrap(#callee(#(#values),*) #awaited));
    let component = quote_spanned!(unwrap.span()=> ::wirebean::__private::boxed(#call));

    if function.sig.asyncness.is_some() {
        let construct = quote!(move |#arguments| async move { #component });
        quote_spanned!(callee.span()=> ::wirebean::extend::Definition::from_async_fn(#name, #needs, #construct))
    } else {
        let construct = quote!(move |#arguments| #component);
        quote_spanned!(callee.span()=> ::wirebean::__private::blocking_factory(#name, #needs, #construct))
    }
}
