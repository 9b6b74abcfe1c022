from models.numerics.lanes import load_part as load_part
from models.numerics.lanes import store_part as store_part
from models.numerics.lanes import where as where
