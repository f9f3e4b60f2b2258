import java.util.List;

public interface Work {
    long add(long left, long right);

    List<Entry> entries();
}
