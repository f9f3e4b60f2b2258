import java.io.Serializable;
import java.util.ArrayList;
import java.util.List;

/** The Java counterpart of `Entry` in `benches/src/workload.rs`. */
public class Entry implements Serializable {
    private static final long serialVersionUID = 1;

    public enum State { OPEN, CLOSED }

    long id;
    String name;
    double score;
    List<String> tags;
    String note;
    State state;

    static List<Entry> hundred() {
        List<Entry> entries = new ArrayList<>();
        for (int number = 0; number < 100; number++) {
            Entry entry = new Entry();
            entry.id = number * 1000L;
            entry.name = "entry number " + number;
            entry.score = number / 7.0;
            entry.tags = new ArrayList<>(List.of("red", "large"));
            entry.note = number % 2 == 0 ? "handle with care" : null;
            entry.state = State.values()[number % 2];
            entries.add(entry);
        }
        return entries;
    }
}
