//! Finds the types inside a wrapper such as `Option<Arc<T>>`, from the wrapper's name.
//!
//! This depends on the format of `std::any::type_name`. The tests take their names from real types,
//! and so pin it.

/// What a wrapper makes of the type inside it. A later kind decides the remedy over an earlier one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Wrapping {
    Pointer,
    Optional,
    Collection,
}

/// Returns each type inside the wrapper `name`, outermost first, with how it is wrapped. Returns
/// nothing if `name` is not a wrapper.
pub(super) fn wrapped_types(mut name: &str) -> Vec<(&str, Wrapping)> {
    let mut layers = Vec::new();
    let mut strongest = Wrapping::Pointer;
    while let Some((inner, wrapping)) = unwrap_once(name) {
        strongest = strongest.max(wrapping);
        layers.push((without_thread_bounds(inner), strongest));
        name = inner;
    }
    layers
}

/// Removes the bounds of `dyn Store + Send + Sync`, which people often write inside a `Box`.
pub(super) fn without_thread_bounds(mut name: &str) -> &str {
    while let Some(shorter) = name
        .strip_suffix(" + core::marker::Send")
        .or_else(|| name.strip_suffix(" + core::marker::Sync"))
    {
        name = shorter;
    }
    name
}

fn unwrap_once(name: &str) -> Option<(&str, Wrapping)> {
    if let Some(array) = name.strip_prefix('[') {
        let element = argument(array.strip_suffix(']')?, 0)?;
        return Some((element, Wrapping::Collection));
    }

    let (path, arguments) = name.strip_suffix('>')?.split_once('<')?;
    if path.starts_with("dyn ") {
        return None;
    }
    let (position, wrapping) = match path.rsplit("::").next()? {
        "Arc" | "Box" | "Pin" | "Result" => (0, Wrapping::Pointer),
        "Option" => (0, Wrapping::Optional),
        "Vec" | "VecDeque" | "LinkedList" | "HashSet" | "BTreeSet" | "IndexSet" => {
            (0, Wrapping::Collection)
        }
        "HashMap" | "BTreeMap" | "IndexMap" => (1, Wrapping::Collection),
        _ => return None,
    };
    Some((argument(arguments, position)?, wrapping))
}

/// Returns the argument at `position` in a list of generic arguments, or in `element; length`.
fn argument(list: &str, mut position: usize) -> Option<&str> {
    let mut depth = 0_usize;
    let mut start = 0;
    for (index, character) in list.char_indices() {
        match character {
            '<' | '(' | '[' => depth += 1,
            // The arrow of a function's type closes nothing.
            '>' if list[..index].ends_with('-') => {}
            '>' | ')' | ']' => depth = depth.checked_sub(1)?,
            ',' | ';' if depth == 0 && position == 0 => return Some(list[start..index].trim()),
            ',' if depth == 0 => {
                position -= 1;
                start = index + 1;
            }
            _ => {}
        }
    }
    (position == 0).then(|| list[start..].trim())
}

#[cfg(test)]
mod tests {
    use std::any::type_name;
    use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
    use std::sync::{Arc, Mutex};

    use proptest::prelude::*;

    use super::*;

    trait Store {}

    struct Redis;

    fn wrapping_of<Wrapper: ?Sized, Inner: ?Sized>() -> Option<Wrapping> {
        let mut layers = wrapped_types(type_name::<Wrapper>()).into_iter();
        let (_, wrapping) = layers.find(|(name, _)| *name == type_name::<Inner>())?;
        Some(wrapping)
    }

    #[test]
    fn the_types_inside_real_wrappers_are_found() {
        for found in [
            wrapping_of::<Option<Redis>, Redis>(),
            wrapping_of::<Option<Arc<dyn Store>>, dyn Store>(),
            wrapping_of::<Result<Option<Redis>, String>, Redis>(),
            wrapping_of::<Option<Vec<Redis>>, Vec<Redis>>(),
        ] {
            assert_eq!(found, Some(Wrapping::Optional));
        }
        for found in [
            wrapping_of::<Vec<Box<dyn Store + Send + Sync>>, dyn Store>(),
            wrapping_of::<Option<VecDeque<Redis>>, Redis>(),
            wrapping_of::<HashSet<(u8, u8)>, (u8, u8)>(),
            wrapping_of::<HashMap<(u8, fn() -> u8), Arc<Redis>>, Redis>(),
            wrapping_of::<BTreeMap<String, Arc<dyn Store>>, dyn Store>(),
            wrapping_of::<[Arc<Redis>; 2], Redis>(),
            wrapping_of::<Box<[Redis]>, Redis>(),
        ] {
            assert_eq!(found, Some(Wrapping::Collection));
        }
        let boxed = wrapping_of::<Box<dyn Store>, dyn Store>();
        assert_eq!(boxed, Some(Wrapping::Pointer));
    }

    #[test]
    fn keys_and_other_generic_types_wrap_nothing() {
        assert_eq!(wrapping_of::<HashMap<Redis, u8>, Redis>(), None);
        assert_eq!(wrapping_of::<Mutex<Redis>, Redis>(), None);
        assert_eq!(wrapping_of::<dyn AsRef<Redis>, Redis>(), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn each_layer_is_a_shorter_part_of_the_name(
            name in r"(Vec<|Option<|HashMap<|[<>()\[\],; é]|->|::){0,12}[>\]]{0,3}"
        ) {
            for (inner, _) in wrapped_types(&name) {
                prop_assert!(inner.len() < name.len() && name.contains(inner));
            }
        }
    }
}
