//! `#[factory]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{FnArg, Ident, Item, ItemFn, Result, ReturnType, Type};

use crate::attributes::{Errors, conditions, fail, misplaced, take};
use crate::needs::{self, Need};
use crate::options::{Options, local};
use crate::signature;

pub(crate) fn expand(arguments: TokenStream, item: &mut Item) -> Result<TokenStream> {
    let Item::Fn(function) = item else {
        return misplaced(
            "`#[factory]` goes on a function; for a struct use `#[derive(Component)]`",
        );
    };
    let mut errors = Errors::default();
    let mut options = Options::default();
    errors.check(options.parse(arguments, "stop"));
    let mut parameters = Vec::new();
    for (position, input) in function.sig.inputs.iter_mut().enumerate() {
        parameters.extend(errors.check(parameter(position, input)));
    }
    let returned = errors.check(returned_type(function));
    errors.finish()?;
    Ok(returned
        .map(|returned| define(function, &returned, &options, &parameters))
        .unwrap_or_default())
}

fn parameter(position: usize, input: &mut FnArg) -> Result<Need> {
    let FnArg::Typed(typed) = input else {
        return fail(
            input,
            "a factory is a free function; move it out of the `impl`, and take the component as `Arc<T>`",
        );
    };
    let label = signature::pattern_name(&typed.pat).unwrap_or_else(|| position.to_string());
    Need::parse(
        label,
        &typed.ty,
        &take(&mut typed.attrs, &needs::ATTRIBUTES),
    )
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
    let words = quote!(#returned).into_iter().map(|token| token.to_string());
    match words
        .into_iter()
        .find(|word| word == "impl" || word == "Self")
        .as_deref()
    {
        Some("impl") => fail(
            returned,
            "name the type that the factory returns, or return `Arc<dyn Trait>`",
        ),
        Some(_) => fail(
            returned,
            "a factory is a free function; move it out of the `impl`, and name the type",
        ),
        None => Ok((**returned).clone()),
    }
}

fn define(
    function: &ItemFn,
    returned: &Type,
    options: &Options,
    parameters: &[Need],
) -> TokenStream {
    let callee = &function.sig.ident;
    let item = callee.unraw().to_string();
    let name = options
        .name
        .as_ref()
        .map_or_else(|| item.clone(), syn::LitStr::value);
    let [needs, arguments, definition, registry] =
        ["needs", "arguments", "definition", "registry"].map(local);
    let expanded = parameters
        .iter()
        .enumerate()
        .map(|(position, need)| need.expand(position));
    let (listings, values): (Vec<_>, Vec<_>) = expanded.unzip();
    let awaited = function.sig.asyncness.map(|_| quote!(.await));
    // Its span is what puts an unfit error type's complaint at the return type.
    let unwrap = Ident::new("__unwrap", returned.span());
    let call = quote_spanned!(returned.span()=> #unwrap(#callee(#(#values),*) #awaited));
    let product = quote_spanned!(returned.span()=> ::wirebean::__private::boxed(#call));
    let from_function = match function.sig.asyncness {
        Some(_) => {
            let construct = quote!(move |#arguments| async move { #product });
            quote_spanned!(callee.span()=> ::wirebean::extend::Definition::from_async_fn(#name, #needs, #construct))
        }
        None => {
            let construct = quote!(move |#arguments| #product);
            quote_spanned!(callee.span()=> ::wirebean::__private::blocking_factory(#name, #needs, #construct))
        }
    };
    let (conditions, after, register) = (
        conditions(&function.attrs),
        options.after(),
        options.register(&item),
    );
    quote! {
        #conditions
        const _: () = {
            fn __define(#registry: &mut ::wirebean::__private::Registry) {
                #[allow(unused_imports)]
                use ::wirebean::__private::{ReturnsArc as _, ReturnsResult as _, ReturnsResultOfArc as _, ReturnsValue as _};
                #[allow(unused_mut)]
                let mut #needs = ::wirebean::extend::Needs::new();
                #(#listings)*
                #after
                let #unwrap = (&&&&::wirebean::__private::Probe::<#returned>::NEW).unwrapper();
                let #definition = #from_function;
                #register
            }
            ::wirebean::__private::register!(__define);
        };
    }
}
