"""Figure 4a-b at full size, and a small grid beside it: time and peak memory (Linux)."""

from _timing import measure_command, verdict

if __name__ == "__main__":
    _, few = measure_command("experiment=attractor/sweep", "sweep.x_values=[80,89]", "sweep.y=null")
    seconds, many = measure_command("experiment=attractor/sweep")
    print(f"121 points of 10 networks: {seconds:.0f} s (300 s: {verdict(seconds < 300)})")
    print(f"Memory: {many:.2f} GB (2 GB: {verdict(many < 2)}), {many / few:.2f}x that of 2 points")
