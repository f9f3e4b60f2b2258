import java.util.List;

/** The methods of `Work` in `benches/src/workload.rs` that the Java client calls. */
public interface Work {
    long add(long left, long right);

    List<Entry> entries();
}
