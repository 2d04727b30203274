"""All that safety rests on. Only this part makes a set or a plan live."""
